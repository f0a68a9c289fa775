# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_scheduling STATIC ${sources})
target_include_directories(underlay_scheduling PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(underlay_scheduling PUBLIC underlay_messages underlay_stats underlay_tracking
                      PRIVATE gnuradio::gnuradio-fft)
