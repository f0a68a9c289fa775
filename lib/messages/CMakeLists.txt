# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_messages STATIC ${sources})
target_include_directories(underlay_messages PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_messages PUBLIC gnuradio::gnuradio-pmt Eigen3::Eigen)
