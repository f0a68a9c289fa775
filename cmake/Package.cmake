# SPDX-License-Identifier: GPL-3.0-or-later
# What C++ programs need: a versioned library, and find_package(gnuradio-underlay).
include(CMakePackageConfigHelpers)

# Source code keeps compiling against every later release, but a minor release may change the ABI.
set_target_properties(gnuradio-underlay PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
write_basic_package_version_file(gnuradio-underlayConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-underlay)
install(EXPORT gnuradio-underlay NAMESPACE gnuradio:: FILE gnuradio-underlayTargets.cmake
        DESTINATION ${config_dir})
install(FILES ${CMAKE_CURRENT_LIST_DIR}/gnuradio-underlayConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-underlayConfigVersion.cmake
        DESTINATION ${config_dir})
