// SPDX-License-Identifier: GPL-3.0-or-later
// Registers the UHD device type=underlay_fake, with the properties that multi_usrp looks up.
#include "fake_uhd/rates.h"
#include "fake_uhd/references.h"
#include "fake_uhd/streamers.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <algorithm>

namespace gr::underlay::fake_uhd {
namespace {

const char* const board_path = "/mboards/0/";

using Names = std::vector<std::string>;

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& arguments)
        : d_front_end(std::make_shared<FrontEnd>(arguments)), d_model(d_front_end->model),
          d_plugged(arguments.cast("unplugged", 0) == 0), d_references(*d_front_end, d_plugged),
          d_rates(*d_front_end, arguments),
          d_receiver(std::make_shared<Receiver>(d_front_end,
                                                arguments.cast<std::int64_t>("overflow_every", 0))),
          d_transmitter(std::make_shared<Transmitter>(d_front_end)) {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-underlay fake device");
        const bool is_b210 = d_model.driver == Driver::b200 && d_front_end->channels.size() > 1;
        add<std::string>("name").set(is_b210 ? "B210" : d_model.board);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = arguments["serial"];
        add<uhd::usrp::mboard_eeprom_t>("eeprom").set(eeprom);
        add<double>("tick_rate")
            .set_publisher([this] { return d_rates.master_clock_rate(); })
            .add_coerced_subscriber([this](double rate) { d_rates.set_master_clock_rate(rate); });
        add_clocks();
        add_sensors(arguments.cast("host_error", 0.0));
        add_paths("rx", arguments);
        add_paths("tx", arguments);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& stream) override {
        d_receiver->select(channels_of(stream, true));
        return d_receiver;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& stream) override {
        d_transmitter->select(channels_of(stream, false));
        return d_transmitter;
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override {
        return d_transmitter->recv_async_msg(event, timeout);
    }

private:
    std::vector<size_t> channels_of(const uhd::stream_args_t& stream, bool receives) const {
        auto channels = stream.channels.empty() ? std::vector<size_t>{0} : stream.channels;
        const size_t count = d_front_end->channels.size();
        if (stream.cpu_format != "fc32" ||
            *std::max_element(channels.begin(), channels.end()) >= count) {
            throw uhd::value_error("this fake device has " + std::to_string(count) +
                                   " channel(s) of fc32 samples");
        }
        d_rates.check_streamable(receives, channels.size());
        return channels;
    }

    template <typename Value>
    uhd::property<Value>& add(const std::string& path) {
        return _tree->create<Value>(board_path + path);
    }

    void add_clocks() {
        Timekeeper& time = d_front_end->time;
        add<uhd::time_spec_t>("time/now")
            .set_publisher([&] { return time.now(); })
            .add_coerced_subscriber([&](const auto& value) { time.set_now(value); });
        add<uhd::time_spec_t>("time/pps")
            .set_publisher([&] { return time.last_pulse(); })
            .add_coerced_subscriber([&](const auto& value) { time.set_at_next_pulse(value); });
        add<Names>("clock_source/options").set(d_model.clock_sources);
        add<std::string>("clock_source/value")
            .set_publisher([this] { return d_references.clock_source(); })
            .add_coerced_subscriber(
                [this](const auto& name) { d_references.set_clock_source(name); });
        add<Names>("time_source/options").set(d_model.time_sources);
        add<std::string>("time_source/value")
            .set_publisher([this] { return d_references.time_source(); })
            .add_coerced_subscriber(
                [this](const auto& name) { d_references.set_time_source(name); });
    }

    void add_sensors(double host_error) {
        using Sensor = uhd::sensor_value_t;
        Timekeeper& time = d_front_end->time;
        add<Sensor>("sensors/ref_locked").set_publisher([this] {
            return Sensor("Ref", d_references.is_locked(), "locked", "unlocked");
        });
        if (std::count(d_model.clock_sources.begin(), d_model.clock_sources.end(), "gpsdo") > 0) {
            add<Sensor>("sensors/gps_locked").set({"GPS", d_plugged, "locked", "unlocked"});
            add<Sensor>("sensors/gps_time").set_publisher([&] {
                return Sensor("GPS time", std::to_string(time.utc().get_full_secs()), "seconds");
            });
        }
        // Stands in for the host's clock, which the waiting one falls behind.
        add<Sensor>("sensors/host_time").set_publisher([&time, host_error] {
            return Sensor("Host time", time.utc().get_real_secs() + host_error, "seconds");
        });
        // The truth, for tests. No USRP has these.
        add<Sensor>("sensors/air_time").set_publisher([&] {
            return Sensor("Air time", time.utc().get_real_secs(), "seconds");
        });
        add<Sensor>("sensors/time_error").set_publisher([&] {
            return Sensor("Time error", time.error(), "seconds", "%.12f");
        });
    }

    void add_paths(const std::string& direction, const uhd::device_addr_t& arguments) {
        uhd::usrp::subdev_spec_t front_ends;
        for (Channel& channel : d_front_end->channels) {
            front_ends.emplace_back("A", std::to_string(front_ends.size()));
            add_path(direction, front_ends.back().sd_name, channel, arguments);
        }
        add<uhd::usrp::subdev_spec_t>(direction + "_subdev_spec").set(front_ends);
        add<int>(direction + "_codecs/A/gains");
    }

    void add_path(const std::string& direction, const std::string& number, Channel& channel,
                  const uhd::device_addr_t& arguments) {
        const bool receives = direction == "rx";
        PathSettings& path = channel.settings(receives);
        add_dsp(direction + "_dsps/" + number + "/", channel, receives);

        const std::string radio = "dboards/A/" + direction + "_frontends/" + number + "/";
        add<std::string>(radio + "name").set(receives ? d_model.rx_board : d_model.tx_board);
        add<int>(radio + "sensors");
        add_antenna(radio + "antenna/", channel, receives);
        add<double>(radio + "bandwidth/value")
            .set(d_model.is_ideal() ? d_front_end->sample_rate() : d_model.bandwidth);
        add_setting(radio + "freq", d_model.frequencies, channel, path.lo);
        add_setting(radio + "gains/PGA",
                    {0.0, arguments.cast(direction + "_gain_range", 76.0),
                     arguments.cast(direction + "_gain_step", 1.0 / 64)},
                    channel, path.gain_db);
        if (receives) {
            add_correction(radio, "dc_offset", d_model.dc_correction, channel.rx,
                           &ReceivePath::set_dc_correction);
            add_correction(radio, "iq_balance", d_model.iq_correction, channel.rx,
                           &ReceivePath::set_iq_correction);
        }
    }

    void add_dsp(const std::string& dsp, Channel& channel, bool receives) {
        add<uhd::meta_range_t>(dsp + "rate/range").set_publisher([this] {
            return d_rates.sample_rates();
        });
        add<double>(dsp + "rate/value")
            .set_publisher([this, receives] { return d_rates.sample_rate(receives); })
            .add_coerced_subscriber(
                [this, receives](double rate) { d_rates.set_sample_rate(receives, rate); });
        const auto range = [this] {
            const double most = d_model.is_ideal() ? 0 : d_rates.master_clock_rate() / 2;
            return uhd::meta_range_t(-most, most);
        };
        add<uhd::meta_range_t>(dsp + "freq/range").set_publisher(range);
        add<double>(dsp + "freq/value")
            .set_coercer([this, range](double hertz) {
                return d_model.is_ideal() ? hertz : range().clip(hertz);
            })
            .add_coerced_subscriber([&channel, receives](double hertz) {
                channel.settings(receives).shift = receives ? -hertz : hertz;
                channel.tx.publish();
            })
            .set(0);
    }

    void add_antenna(const std::string& path, Channel& channel, bool receives) {
        if (d_model.is_ideal()) {
            add<Names>(path + "options").set(d_model.antennas);
            add<std::string>(path + "value").set(d_model.antennas.front());
            return;
        }
        const Names options = receives ? d_model.antennas : Names{d_model.antennas.front()};
        add<Names>(path + "options").set(options);
        add<std::string>(path + "value")
            .set_coercer([options, usual = Model().antennas](const std::string& name) {
                for (std::size_t i = 0; i < options.size(); ++i) {
                    if (name == options[i] || name == usual[i]) {
                        return options[i];
                    }
                }
                throw uhd::value_error("this path of the radio has no antenna " + name);
            })
            .add_coerced_subscriber([this, &channel, receives](const std::string& name) {
                if (receives) {
                    channel.rx.set_shares_port(name == d_model.antennas.front());
                }
            })
            .set(options.back());
    }

    /// The property keeps what it was told, whatever then becomes of \p setting.
    void add_setting(const std::string& path, const uhd::meta_range_t& range, Channel& channel,
                     std::atomic<double>& setting) {
        add<uhd::meta_range_t>(path + "/range").set(range);
        add<double>(path + "/value")
            .set_coercer([range](double value) { return range.clip(value); })
            .add_coerced_subscriber([&channel, &setting](double value) {
                setting = value;
                channel.tx.publish();
            })
            .set(range.start());
    }

    void add_correction(const std::string& radio, const std::string& name, Correction correction,
                        ReceivePath& path, void (ReceivePath::*apply)(bool)) {
        if (correction == Correction::warns) {
            return; // multi_usrp does so when it finds no property
        }
        add<bool>(radio + name + "/enable")
            .add_coerced_subscriber([&path, name, correction, apply](bool on) {
                if (on && correction == Correction::throws) {
                    throw uhd::not_implemented_error("this radio has no automatic " + name);
                }
                (path.*apply)(on);
            })
            .set(correction == Correction::works && !d_model.is_ideal());
    }

    std::shared_ptr<FrontEnd> d_front_end;
    const Model& d_model;
    bool d_plugged;
    References d_references;
    Rates d_rates;
    std::shared_ptr<Receiver> d_receiver;
    std::shared_ptr<Transmitter> d_transmitter;
};

/// Found only when asked for by type, so it can never be mistaken for hardware.
uhd::device_addrs_t find(const uhd::device_addr_t& hint) {
    if (hint.get("type", "") != "underlay_fake") {
        return {};
    }
    uhd::device_addr_t found;
    for (const char* key : {"type", "air", "serial"}) {
        if (!hint.has_key(key)) {
            throw uhd::value_error(std::string("the fake device needs the argument ") + key);
        }
        found[key] = hint[key];
    }
    return {found};
}

UHD_STATIC_BLOCK(register_fake_device) {
    uhd::device::register_device(
        find, [](const auto& arguments) { return std::make_shared<Device>(arguments); },
        uhd::device::USRP);
}

} // namespace
} // namespace gr::underlay::fake_uhd
