# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_scheduling STATIC ${sources})
target_include_directories(underlay_scheduling PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_scheduling PUBLIC Eigen3::Eigen)
