// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_underlay_EXPORTS
#define UNDERLAY_API __GR_ATTR_EXPORT
#else
#define UNDERLAY_API __GR_ATTR_IMPORT
#endif
