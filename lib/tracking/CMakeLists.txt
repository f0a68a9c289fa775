# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_tracking STATIC ${sources})
target_include_directories(underlay_tracking PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_tracking PUBLIC hwy::hwy)
# The kernels' plain loops rely on the vectoriser, whatever the packager's flags.
set_source_files_properties(kernels.cc PROPERTIES COMPILE_OPTIONS "$<$<NOT:$<CONFIG:Debug>>:-O3>")
