// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// D(class), D(class, method) and D(class, method, overload) name the strings of docstrings.py.
#define D_CLASS(a) gr::underlay::pydoc::a
#define D_METHOD(a, b) gr::underlay::pydoc::a##_##b
#define D_OVERLOAD(a, b, c) gr::underlay::pydoc::a##_##b##_##c
#define D_PICK(a, b, c, chosen, ...) chosen
#define D(...) D_PICK(__VA_ARGS__, D_OVERLOAD, D_METHOD, D_CLASS, )(__VA_ARGS__)
