# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_stats STATIC ${sources})
target_include_directories(underlay_stats PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_stats PUBLIC Eigen3::Eigen hwy::hwy underlay_solver)
