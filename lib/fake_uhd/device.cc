// SPDX-License-Identifier: GPL-3.0-or-later
// Registers the UHD device type=underlay_fake, with the properties that multi_usrp looks up.
#include "fake_uhd/streamers.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::underlay::fake_uhd {
namespace {

const char* const board = "/mboards/0/";

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& arguments)
        : d_front_end(std::make_shared<FrontEnd>(arguments)),
          d_receiver(std::make_shared<Receiver>(d_front_end,
                                                arguments.cast<std::int64_t>("overflow_every", 0))),
          d_transmitter(std::make_shared<Transmitter>(d_front_end)) {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("gr-underlay fake device");
        add<std::string>("name").set("fake");
        add<double>("tick_rate").set(d_front_end->sample_rate());
        add_clocks(arguments.cast("unplugged", 0) == 0);
        add_path("rx", &FrontEnd::set_rx_frequency, &FrontEnd::set_rx_gain);
        add_path("tx", &FrontEnd::set_tx_frequency, &FrontEnd::set_tx_gain);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& stream) override {
        check(stream);
        return d_receiver;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& stream) override {
        check(stream);
        return d_transmitter;
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override {
        return d_transmitter->recv_async_msg(event, timeout);
    }

private:
    static void check(const uhd::stream_args_t& stream) {
        if (stream.cpu_format != "fc32" || stream.channels.size() > 1) {
            throw uhd::value_error("the fake device has one channel of fc32 samples");
        }
    }

    template <typename Value>
    uhd::property<Value>& add(const std::string& path) {
        return _tree->create<Value>(board + path);
    }

    void add_clocks(bool plugged) {
        Timekeeper& time = d_front_end->time();
        const Clock& clock = d_front_end->clock();
        add<uhd::time_spec_t>("time/now")
            .set_publisher([&] { return time.to_time(clock.now()); })
            .add_coerced_subscriber([&](const auto& value) { time.set_now(value); });
        add<uhd::time_spec_t>("time/pps")
            .set_publisher([&time, plugged] {
                return plugged ? time.to_time(time.last_pulse()) : uhd::time_spec_t();
            })
            .add_coerced_subscriber([&](const auto& value) { time.set_at_next_pulse(value); });
        add<std::string>("clock_source/value").set("internal");
        // A USRP with a GPSDO takes its time from it when it starts.
        add<std::string>("time_source/value")
            .set("internal")
            .add_coerced_subscriber([&](const std::string& source) {
                if (source == "gpsdo") {
                    time.set_now(time.utc());
                }
            });

        using Sensor = uhd::sensor_value_t;
        add<Sensor>("sensors/gps_locked").set({"GPS", plugged, "locked", "unlocked"});
        add<Sensor>("sensors/ref_locked").set_publisher([this, plugged] {
            const auto& source =
                _tree->access<std::string>(board + std::string("clock_source/value"));
            return Sensor("Ref", plugged || source.get() == "internal", "locked", "unlocked");
        });
        add<Sensor>("sensors/gps_time").set_publisher([&] {
            return Sensor("GPS time", std::to_string(time.utc().get_full_secs()), "seconds");
        });
        // Stands in for the host's clock, which the elastic one falls behind.
        add<Sensor>("sensors/host_time").set_publisher([&] {
            return Sensor("Host time", time.utc().get_real_secs(), "seconds");
        });
    }

    using Setter = void (FrontEnd::*)(double);
    void add_path(const std::string& direction, Setter set_frequency, Setter set_gain) {
        FrontEnd* front_end = d_front_end.get();
        const double rate = front_end->sample_rate();
        add<uhd::usrp::subdev_spec_t>(direction + "_subdev_spec").set({"A:0"});
        add<int>(direction + "_codecs/A/gains");

        const std::string dsp = direction + "_dsps/0/";
        add<uhd::meta_range_t>(dsp + "rate/range").set({rate, rate});
        add<double>(dsp + "rate/value").set_coercer([rate](double) { return rate; }).set(rate);
        add<uhd::meta_range_t>(dsp + "freq/range").set({0.0, 0.0});
        add<double>(dsp + "freq/value").set(0);

        const std::string radio = "dboards/A/" + direction + "_frontends/0/";
        add<std::string>(radio + "name").set("fake");
        add<int>(radio + "sensors");
        add<std::vector<std::string>>(radio + "antenna/options").set({"TX/RX", "RX2"});
        add<std::string>(radio + "antenna/value").set("TX/RX");
        add<double>(radio + "bandwidth/value").set(rate);
        add_setting(radio + "freq", {50e6, 6e9},
                    [=](double value) { (front_end->*set_frequency)(value); });
        add_setting(radio + "gains/PGA", {0.0, 76.0, 1.0 / 64},
                    [=](double value) { (front_end->*set_gain)(value); });
    }

    void add_setting(const std::string& path, const uhd::meta_range_t& range,
                     const std::function<void(double)>& apply) {
        add<uhd::meta_range_t>(path + "/range").set(range);
        add<double>(path + "/value")
            .set_coercer([range](double value) { return range.clip(value); })
            .add_coerced_subscriber(apply)
            .set(range.start());
    }

    std::shared_ptr<FrontEnd> d_front_end;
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
