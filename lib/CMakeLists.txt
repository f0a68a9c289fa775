# SPDX-License-Identifier: GPL-3.0-or-later
# The blocks, and what only they use. gr_modtool adds to this list.
list(APPEND underlay_sources
    bernstein_bounds_block_impl.cc
    burst_timer_impl.cc
    channel_simulator_impl.cc
    clock_follower.cc
    grant_inbox.cc
    interference_meter_impl.cc
    lte_estimator_impl.cc
    lte_source_impl.cc
    ofdma_rx_impl.cc
    ofdma_tx_impl.cc
    packet_sink_impl.cc
    packet_source_impl.cc
    pilot_clock_impl.cc
    pilot_estimator_impl.cc
    pilot_source_impl.cc
    stream_clock.cc
    usrp_monitor_impl.cc
)

add_subdirectory(messages)
add_subdirectory(solver)
add_subdirectory(stats)
add_subdirectory(tracking)
add_subdirectory(scheduling)
add_subdirectory(fake_uhd)
add_subdirectory(modem/coding/ldpc)

# The physical layer. frame/ is what the other three share; they do not use each other.
file(GLOB_RECURSE phy_sources CONFIGURE_DEPENDS frame/*.cc modem/*.cc sensing/*.cc channel/*.cc)
list(FILTER phy_sources EXCLUDE REGEX "/modem/coding/ldpc/|/frame/paths/")
add_library(underlay_phy OBJECT ${phy_sources})
target_compile_definitions(underlay_phy PRIVATE gnuradio_underlay_EXPORTS)
target_include_directories(underlay_phy PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_phy PUBLIC gnuradio::gnuradio-fft gnuradio::gnuradio-fec gnuradio::gnuradio-filter
                                          Volk::volk Eigen3::Eigen hwy::hwy underlay_ldpc)

add_library(gnuradio-underlay SHARED ${underlay_sources})
target_include_directories(gnuradio-underlay PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-underlay PUBLIC cxx_std_17)
target_link_libraries(gnuradio-underlay PUBLIC gnuradio::gnuradio-runtime
                      PRIVATE underlay_messages underlay_phy underlay_stats underlay_tracking)
set_target_properties(gnuradio-underlay PROPERTIES DEFINE_SYMBOL gnuradio_underlay_EXPORTS)
install(TARGETS gnuradio-underlay EXPORT gnuradio-underlay LIBRARY DESTINATION ${library_dir})
if(NOT SKBUILD) # a wheel holds no headers and no symbolic links
  include(${PROJECT_SOURCE_DIR}/cmake/Package.cmake)
endif()

# Tests that gr_modtool adds. The project's own are in tests/cpp.
list(APPEND test_underlay_sources
)
if(ENABLE_TESTING AND test_underlay_sources)
  include(GrTest)
  find_package(Boost REQUIRED COMPONENTS unit_test_framework)
  set(GR_TEST_TARGET_DEPS gnuradio-underlay)
  foreach(qa_file ${test_underlay_sources})
    gr_add_cpp_test(underlay_${qa_file} ${CMAKE_CURRENT_SOURCE_DIR}/${qa_file})
  endforeach()
endif()

# The checks compile many files as one, to save time. Highway's kernels include themselves once
# for each instruction set, and must stay apart.
file(GLOB_RECURSE sources *.cc)
foreach(source ${sources})
  file(STRINGS ${source} includes_itself REGEX "hwy/foreach_target.h")
  if(includes_itself)
    set_source_files_properties(${source} DIRECTORY . messages scheduling solver stats tracking
                                          modem/coding/ldpc
                                PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endforeach()
