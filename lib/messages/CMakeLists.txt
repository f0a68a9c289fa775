# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
# The estimator and the reader of its reports share frame/paths. It is compiled here alone, and
# whatever links the physical layer links this library too.
file(GLOB path_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/lib/frame/paths/*.cc)
add_library(underlay_messages STATIC ${sources} ${path_sources})
target_include_directories(underlay_messages PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_messages PUBLIC gnuradio::gnuradio-pmt Eigen3::Eigen hwy::hwy)
