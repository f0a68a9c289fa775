// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/basic_block.h>
#include <gnuradio/block_registry.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::underlay {

/*!
 * A block's message output, for one thread at a time.
 *
 * For each message and subscriber, message_port_pub searches a list of all blocks in the process,
 * under a global lock. A slot's messages would then cost the square of the number of users. This
 * class searches only when the subscribers have changed.
 */
class Outlet {
public:
    /// Registers the port.
    Outlet(basic_block& owner, const std::string& name)
        : d_owner(&owner), d_port(pmt::intern(name)) {
        owner.message_port_register_out(d_port);
    }

    void publish(const pmt::pmt_t& message) { publish(&message, 1); }

    void publish(const pmt::pmt_t* messages, std::size_t count) {
        follow_subscriptions();
        for (Subscriber& subscriber : d_subscribers) {
            basic_block_sptr block = subscriber.block.lock();
            if (!block) {
                subscriber.block = block = global_block_registry.block_lookup(subscriber.name);
            }
            for (std::size_t i = 0; i < count; ++i) {
                block->post(subscriber.port, messages[i]);
            }
        }
    }

private:
    struct Subscriber {
        pmt::pmt_t name, port;
        std::weak_ptr<basic_block> block;
    };

    // GNU Radio replaces the list for every change.
    void follow_subscriptions() {
        pmt::pmt_t rest = d_owner->message_subscribers(d_port);
        if (rest == d_subscriptions) {
            return;
        }
        d_subscriptions = rest;
        d_subscribers.clear();
        for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            d_subscribers.push_back({pmt::caar(rest), pmt::cdar(rest), {}});
        }
    }

    basic_block* d_owner;
    pmt::pmt_t d_port;
    pmt::pmt_t d_subscriptions;
    std::vector<Subscriber> d_subscribers;
};

} // namespace gr::underlay
