# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_solver STATIC ${sources})
target_include_directories(underlay_solver PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_solver PUBLIC Eigen3::Eigen hwy::hwy)
# The kernels' plain loops rely on the vectoriser, whatever the packager's flags.
set_source_files_properties(kernels.cc PROPERTIES COMPILE_OPTIONS
                            "$<$<NOT:$<CONFIG:Debug>>:-O3>;-fno-trapping-math")
