# SPDX-License-Identifier: GPL-3.0-or-later
find_package(UHD QUIET)
if(NOT UHD_FOUND OR NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
  message(STATUS "The fake UHD device needs Linux and libuhd-dev: there will be no --dry-run")
  return()
endif()
find_package(Threads REQUIRED)

file(GLOB own_sources CONFIGURE_DEPENDS *.cc)
# The fading, the resampler and the vector code are the simulator's and the modem's.
set(kernels ../channel/air_kernels.cc ../frame/stream_kernels.cc)
set_source_files_properties(${kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(underlay_fake_uhd MODULE ${own_sources} ${kernels} ../channel/jakes.cc
                                     ../frame/delay_profile.cc ../frame/interpolator.cc)
target_include_directories(underlay_fake_uhd PRIVATE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_include_directories(underlay_fake_uhd SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(underlay_fake_uhd PRIVATE ${UHD_LIBRARIES} Threads::Threads hwy::hwy
                                                gnuradio::gnuradio-runtime)
install(TARGETS underlay_fake_uhd DESTINATION ${package_dir}/radio)
