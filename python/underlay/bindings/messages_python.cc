// SPDX-License-Identifier: GPL-3.0-or-later
// pmt.to_python takes longer for one report than the allocator has for a slot's reports.
#include <pmt/pmt.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <string>
#include <unordered_map>

namespace py = pybind11;

namespace {

template <typename T>
py::object to_array(const pmt::pmt_t& vector) {
    std::size_t bytes = 0;
    const auto* data = static_cast<const T*>(pmt::uniform_vector_elements(vector, bytes));
    py::array_t<T> array(static_cast<py::ssize_t>(bytes / sizeof(T)));
    std::copy_n(data, bytes / sizeof(T), array.mutable_data());
    return std::move(array);
}

py::object to_text(const pmt::pmt_t& symbol) {
    const std::string text = pmt::symbol_to_string(symbol);
    PyObject* decoded =
        PyUnicode_DecodeUTF8(text.data(), static_cast<py::ssize_t>(text.size()), "replace");
    if (!decoded) {
        throw py::error_already_set();
    }
    return py::reinterpret_steal<py::object>(decoded);
}

/// The same for a key. Symbols are never freed, so the usual ones are remembered by their address.
py::object to_key(const pmt::pmt_t& symbol) {
    constexpr std::size_t most_keys = 256;
    static std::unordered_map<const void*, py::handle> known;
    if (const auto entry = known.find(symbol.get()); entry != known.end()) {
        return py::reinterpret_borrow<py::object>(entry->second);
    }
    PyObject* text = to_text(symbol).release().ptr();
    if (known.size() < most_keys) {
        PyUnicode_InternInPlace(&text);
        known.emplace(symbol.get(), py::handle(text).inc_ref());
    }
    return py::reinterpret_steal<py::object>(text);
}

py::object to_value(const pmt::pmt_t& value) {
    if (!value) {
        return py::none();
    }
    if (value->is_bool()) {
        return py::bool_(pmt::to_bool(value));
    }
    if (value->is_integer()) {
        return py::int_(pmt::to_long(value));
    }
    if (value->is_real()) {
        return py::float_(pmt::to_double(value));
    }
    if (value->is_f64vector()) {
        return to_array<double>(value);
    }
    if (value->is_c32vector()) {
        return to_array<std::complex<float>>(value);
    }
    if (value->is_s32vector()) {
        return to_array<std::int32_t>(value);
    }
    if (value->is_symbol()) {
        return to_text(value);
    }
    return py::none();
}

py::dict to_python(const pmt::pmt_t& message) {
    py::dict result;
    for (pmt::pmt_t rest = message; rest && rest->is_pair(); rest = pmt::cdr(rest)) {
        const pmt::pmt_t item = pmt::car(rest);
        const pmt::pmt_t key = item && item->is_pair() ? pmt::car(item) : nullptr;
        if (key && key->is_symbol() &&
            !PyDict_SetDefault(result.ptr(), to_key(key).ptr(), to_value(pmt::cdr(item)).ptr())) {
            throw py::error_already_set();
        }
    }
    return result;
}

template <typename T>
pmt::pmt_t from_array(const py::array& values, pmt::pmt_t (*init)(std::size_t, const T*)) {
    const py::array_t<T, py::array::c_style | py::array::forcecast> flat(values);
    return init(static_cast<std::size_t>(flat.size()), flat.data());
}

pmt::pmt_t from_value(const py::handle& value) {
    if (py::isinstance<py::bool_>(value)) {
        return pmt::from_bool(value.cast<bool>());
    }
    if (py::isinstance<py::int_>(value)) {
        return pmt::from_long(value.cast<long>());
    }
    if (py::isinstance<py::float_>(value)) {
        return pmt::from_double(value.cast<double>());
    }
    if (py::isinstance<py::str>(value)) {
        return pmt::intern(value.cast<std::string>());
    }
    const py::array array = py::array::ensure(value);
    const char kind = array ? array.dtype().kind() : 'O';
    if (std::string("biufc").find(kind) == std::string::npos) {
        throw py::value_error("a message holds only numbers, strings and numeric arrays");
    }
    if (array.ndim() == 0 && kind != 'c') {
        return from_value(array.attr("item")());
    }
    if (kind == 'f') {
        return from_array<double>(array, pmt::init_f64vector);
    }
    if (kind == 'c') {
        return from_array<std::complex<float>>(array, pmt::init_c32vector);
    }
    return from_array<std::int32_t>(array, pmt::init_s32vector);
}

pmt::pmt_t to_pmt(const py::dict& fields) {
    pmt::pmt_t message = pmt::make_dict();
    for (const auto& field : fields) {
        message = pmt::dcons(
            pmt::cons(pmt::intern(field.first.cast<std::string>()), from_value(field.second)),
            message);
    }
    return message;
}

// GNU Radio takes the GIL anew for each message. In a thread that Python did not start, that makes
// and destroys a thread state each time, which maps and unmaps memory.
void keep_thread_state(bool wanted) {
    thread_local bool is_kept = false;
    if (wanted && !is_kept) {
        PyGILState_Ensure();
    } else if (is_kept && !wanted) {
        PyGILState_Release(PyGILState_LOCKED);
    }
    is_kept = wanted;
}

} // namespace

PYBIND11_MODULE(_messages, module) {
    py::module::import("pmt");
    module.def("to_python", &to_python);
    module.def("to_pmt", &to_pmt);
    module.def("keep_thread_state", &keep_thread_state);
}
