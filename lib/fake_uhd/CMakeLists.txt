# SPDX-License-Identifier: GPL-3.0-or-later
find_package(UHD QUIET)
if(NOT UHD_FOUND OR NOT CMAKE_SYSTEM_NAME STREQUAL Linux)
  message(STATUS "The fake UHD device needs Linux and libuhd-dev: there will be no --dry-run")
  return()
endif()
find_package(Threads REQUIRED)

add_library(underlay_fake_uhd MODULE air.cc clock.cc device.cc front_end.cc streamers.cc)
target_include_directories(underlay_fake_uhd PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_include_directories(underlay_fake_uhd SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(underlay_fake_uhd PRIVATE ${UHD_LIBRARIES} Threads::Threads)
install(TARGETS underlay_fake_uhd DESTINATION ${package_dir}/radio)
