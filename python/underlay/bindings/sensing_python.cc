// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/underlay/bernstein_bounds_block.h>
#include <gnuradio/underlay/channel_simulator.h>
#include <gnuradio/underlay/interference_meter.h>
#include <gnuradio/underlay/pilot_estimator.h>
#include <gnuradio/underlay/pilot_source.h>

#include <bernstein_bounds_block_pydoc.h>
#include <channel_simulator_pydoc.h>
#include <interference_meter_pydoc.h>
#include <pilot_estimator_pydoc.h>
#include <pilot_source_pydoc.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string_view>

namespace py = pybind11;
using namespace gr::underlay;
using namespace pybind11::literals;

namespace {

template <typename Block>
using SyncBlock =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <typename T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
Array<T> array_of(const std::string& name, const py::handle& values) {
    auto array = Array<T>::ensure(values);
    if (!array) {
        throw py::value_error(name + " must be a number or an array of numbers");
    }
    return array;
}

template <typename T = double>
std::vector<T> list_of(const std::string& name, const py::handle& values) {
    const Array<T> array = array_of<T>(name, values);
    if (array.ndim() > 1) {
        throw py::value_error(name + " must have at most one dimension");
    }
    return {array.data(), array.data() + array.size()};
}

/// A scalar, (K,) or (K, P), as K x P values.
std::vector<double> primary_gains(int users, int primaries, const py::handle& values) {
    const Array<double> array = array_of<double>("primary_gain", values);
    const bool per_user = array.ndim() == 1 && array.size() == users;
    const bool per_link =
        array.ndim() == 2 && array.shape(0) == users && array.shape(1) == primaries;
    if (array.size() != 1 && !per_user && !per_link) {
        throw py::value_error("primary_gain must be a number, or of shape (users,) or "
                              "(users, primaries)");
    }
    std::vector<double> gains;
    for (py::ssize_t i = 0; i < array.size(); ++i) {
        gains.insert(gains.end(), per_user ? primaries : 1, array.data()[i]);
    }
    return gains;
}

std::vector<gr_complex> pilot_of(const py::object& pilot) {
    if (pilot.is_none()) {
        return {};
    }
    if (!py::isinstance<py::str>(pilot)) {
        return list_of<gr_complex>("pilot", pilot);
    }
    if (pilot.cast<std::string>() != "wifi") {
        throw py::value_error("pilot must be None, 'wifi' or a value for each subcarrier");
    }
    // The long training symbol of 802.11, on bins -26 to 26 without 0.
    std::vector<gr_complex> values;
    for (const char sign : std::string_view("++--++-+-++++++--++-+-++++"
                                            "+--++-+-+-----++--+-+-++++")) {
        values.emplace_back(sign == '+' ? 1.0F : -1.0F);
    }
    return values;
}

std::optional<DelayProfile> profile_of(const Frame& frame, const py::object& profile, int taps) {
    if (profile.is_none()) {
        return std::nullopt;
    }
    if (py::isinstance<py::str>(profile)) {
        return DelayProfile::named(profile.cast<std::string>(), taps, frame.sample_rate());
    }
    const Array<double> table = array_of<double>("profile", profile);
    if (table.ndim() != 2 || table.shape(0) != 2) {
        throw py::value_error("profile must be None, a name, or a pair (delays, powers)");
    }
    const double* powers = table.data() + table.shape(1);
    return DelayProfile({table.data(), powers}, {powers, powers + table.shape(1)});
}

void set_trace(const Frame& frame, const py::object& trace, ChannelSettings& settings) {
    const Array<gr_complex> values = array_of<gr_complex>("trace", trace);
    const py::ssize_t rank = values.ndim();
    if ((rank != 3 && rank != 4) || values.size() == 0 || values.shape(1) != frame.users() ||
        (rank == 4 ? values.shape(2) : 1) != frame.primaries()) {
        throw py::value_error("trace must have shape (snapshots, " + std::to_string(frame.users()) +
                              " users, " + std::to_string(frame.primaries()) +
                              " primary users, subcarriers); the third may be left out if it is 1");
    }
    settings.trace.assign(values.data(), values.data() + values.size());
    settings.trace_subcarriers = static_cast<int>(values.shape(rank - 1));
    if (py::array::ensure(trace).dtype().kind() == 'c') {
        return;
    }
    for (gr_complex& gain : settings.trace) {
        if (gain.real() < 0) {
            throw py::value_error("a real trace holds gains, which must not be negative");
        }
        gain = std::sqrt(gain.real());
    }
}

void bind_pilot_source(py::module_& module) {
    SyncBlock<pilot_source>(module, "pilot_source", D(pilot_source))
        .def(py::init([](const Frame& frame, int primary, double pilot_power, double traffic_power,
                         double power_scale, bool lockstep, std::uint64_t seed,
                         const py::object& pilot, int lead, bool time_code) {
                 return pilot_source::make(frame, primary, pilot_power, traffic_power, power_scale,
                                           lockstep, seed, pilot_of(pilot), lead, time_code);
             }),
             "frame"_a, "primary"_a = 0, "pilot_power"_a = 1.0, "traffic_power"_a = 0.0,
             "power_scale"_a = 1.0, "lockstep"_a = true, "seed"_a = 0, "pilot"_a = py::none(),
             "lead"_a = 8, "time_code"_a = false)
        .def("set_pilot_power", &pilot_source::set_pilot_power, "pilot_power"_a,
             D(pilot_source, set_pilot_power))
        .def("set_traffic_power", &pilot_source::set_traffic_power, "traffic_power"_a,
             D(pilot_source, set_traffic_power))
        .def("slots", &pilot_source::slots, D(pilot_source, slots))
        .def("samples_clipped", &pilot_source::samples_clipped, D(pilot_source, samples_clipped))
        .def("messages_malformed", &pilot_source::messages_malformed,
             D(pilot_source, messages_malformed));
}

void bind_pilot_estimator(py::module_& module) {
    const pilot_estimator::Settings usual;
    SyncBlock<pilot_estimator>(module, "pilot_estimator", D(pilot_estimator))
        .def(py::init([](const Frame& frame, int user, int primary, double pilot_power,
                         double power_scale, const py::object& pilot, bool free_running,
                         std::optional<int> search, std::optional<double> max_delay,
                         const py::object& profile, int taps, int max_modes, double false_alarm,
                         std::optional<double> clip_level, int report_version) {
                 return pilot_estimator::make(
                     frame, {user, primary, pilot_power, power_scale, pilot_of(pilot), free_running,
                             search, max_delay, profile_of(frame, profile, taps), max_modes,
                             false_alarm, clip_level, report_version});
             }),
             "frame"_a, "user"_a = 0, "primary"_a = 0, "pilot_power"_a = 1.0, "power_scale"_a = 1.0,
             py::kw_only(), "pilot"_a = py::none(), "free_running"_a = false,
             "search"_a = py::none(), "max_delay"_a = py::none(), "profile"_a = py::none(),
             "taps"_a = 4, "max_modes"_a = usual.max_modes, "false_alarm"_a = usual.false_alarm,
             "clip_level"_a = py::none(), "report_version"_a = usual.report_version)
        .def("pilots_found", &pilot_estimator::pilots_found, D(pilot_estimator, pilots_found))
        .def("pilots_clipped", &pilot_estimator::pilots_clipped, D(pilot_estimator, pilots_clipped))
        .def("pilots_partial", &pilot_estimator::pilots_partial, D(pilot_estimator, pilots_partial))
        .def("pilots_shifted", &pilot_estimator::pilots_shifted, D(pilot_estimator, pilots_shifted))
        .def("pilots_missed", &pilot_estimator::pilots_missed, D(pilot_estimator, pilots_missed));
}

void bind_channel_simulator(py::module_& module) {
    using Values = const py::object&;
    const auto make = [](const Frame& frame, Values profile, int taps, Values doppler,
                         Values uplink_gain, Values primary_gain, Values primary_to_base_gain,
                         double noise_power, Values user_noise_power, double power_scale,
                         Values delay, Values frequency_offset, Values phase_drift, Values trace,
                         bool half_duplex, std::uint64_t seed) {
        ChannelSettings settings;
        settings.profile = profile_of(frame, profile, taps);
        settings.doppler = list_of("doppler", doppler);
        settings.uplink_gain = list_of("uplink_gain", uplink_gain);
        settings.primary_gain = primary_gains(frame.users(), frame.primaries(), primary_gain);
        settings.primary_to_base_gain = list_of("primary_to_base_gain", primary_to_base_gain);
        settings.noise_power = noise_power;
        settings.user_noise_power = list_of("user_noise_power", user_noise_power);
        settings.power_scale = power_scale;
        settings.delay = list_of("delay", delay);
        settings.frequency_offset = list_of("frequency_offset", frequency_offset);
        settings.phase_drift = list_of("phase_drift", phase_drift);
        if (!trace.is_none()) {
            set_trace(frame, trace, settings);
        }
        settings.half_duplex = half_duplex;
        settings.seed = seed;
        return channel_simulator::make(frame, settings);
    };
    SyncBlock<channel_simulator> simulator(module, "channel_simulator", D(channel_simulator));
    simulator
        .def(py::init(make), "frame"_a, py::kw_only(), "profile"_a = py::none(), "taps"_a = 4,
             "doppler"_a = 0.0, "uplink_gain"_a = 1.0, "primary_gain"_a = 1.0,
             "primary_to_base_gain"_a = 0.0, "noise_power"_a = 0.0, "user_noise_power"_a = 0.0,
             "power_scale"_a = 1.0, "delay"_a = 0.0, "frequency_offset"_a = 0.0,
             "phase_drift"_a = 0.0, "trace"_a = py::none(), "half_duplex"_a = false, "seed"_a = 0)
        .def("set_noise_power", &channel_simulator::set_noise_power, "noise_power"_a,
             D(channel_simulator, set_noise_power))
        .def(
            "set_primary_gain",
            [](channel_simulator& block, Values gain) {
                const Frame& frame = block.frame();
                block.set_primary_gain(primary_gains(frame.users(), frame.primaries(), gain));
            },
            "primary_gain"_a, D(channel_simulator, set_primary_gain));
    using Setter = void (channel_simulator::*)(const std::vector<double>&);
    const auto add_setter = [&simulator](const char* name, Setter set, const char* doc) {
        simulator.def(("set_" + std::string(name)).c_str(),
                      [name, set](channel_simulator& block, Values values) {
                          (block.*set)(list_of(name, values));
                      },
                      py::arg(name), doc);
    };
    add_setter("uplink_gain", &channel_simulator::set_uplink_gain,
               D(channel_simulator, set_uplink_gain));
    add_setter("primary_to_base_gain", &channel_simulator::set_primary_to_base_gain,
               D(channel_simulator, set_primary_to_base_gain));
    add_setter("frequency_offset", &channel_simulator::set_frequency_offset,
               D(channel_simulator, set_frequency_offset));
    add_setter("user_noise_power", &channel_simulator::set_user_noise_power,
               D(channel_simulator, set_user_noise_power));
}

} // namespace

void bind_sensing(py::module& module) {
    bind_pilot_source(module);
    bind_pilot_estimator(module);
    bind_channel_simulator(module);
    module.def(
        "_delay_profile",
        [](const std::string& name, int taps, double sample_rate) {
            const DelayProfile profile = DelayProfile::named(name, taps, sample_rate);
            return std::make_pair(profile.delays(), profile.powers());
        },
        "name"_a, "taps"_a, "sample_rate"_a,
        "The delays in seconds and powers of a named profile.");

    using Bounds = bernstein_bounds_block;
    py::class_<Bounds, gr::block, gr::basic_block, std::shared_ptr<Bounds>>(
        module, "bernstein_bounds_block", D(bernstein_bounds_block))
        .def(py::init(&Bounds::make), "frame"_a, "outage"_a = 0.05, "delta"_a = py::none(),
             "lead"_a = 2)
        .def("set_outage", &Bounds::set_outage, "outage"_a, D(bernstein_bounds_block, set_outage))
        .def("outage", &Bounds::outage, D(bernstein_bounds_block, outage))
        .def("messages_malformed", &Bounds::messages_malformed,
             D(bernstein_bounds_block, messages_malformed));

    SyncBlock<interference_meter>(module, "interference_meter", D(interference_meter))
        .def(py::init(&interference_meter::make), "frame"_a, "primary"_a = 0,
             "max_interference"_a = 1.0, "power_scale"_a = 1.0, "noise_power"_a = 0.0)
        .def("set_max_interference", &interference_meter::set_max_interference,
             "max_interference"_a, D(interference_meter, set_max_interference))
        .def("max_interference", &interference_meter::max_interference,
             D(interference_meter, max_interference))
        .def("slots", &interference_meter::slots, D(interference_meter, slots))
        .def("outages", &interference_meter::outages, D(interference_meter, outages))
        .def("outage_rate", &interference_meter::outage_rate, D(interference_meter, outage_rate));
}
