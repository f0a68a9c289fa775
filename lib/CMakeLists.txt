# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(solver)
add_subdirectory(stats)
add_subdirectory(tracking)
add_subdirectory(fake_uhd)

file(GLOB phy_sources CONFIGURE_DEPENDS phy/*.cc)
add_library(underlay_phy OBJECT ${phy_sources})
target_compile_definitions(underlay_phy PRIVATE gnuradio_underlay_EXPORTS)
target_include_directories(underlay_phy PUBLIC ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_phy PUBLIC gnuradio::gnuradio-fft gnuradio::gnuradio-fec
                                          Volk::volk Eigen3::Eigen hwy::hwy)

file(GLOB block_sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-underlay SHARED ${block_sources})
target_include_directories(gnuradio-underlay PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(gnuradio-underlay PUBLIC gnuradio::gnuradio-runtime
                      PRIVATE underlay_phy underlay_stats)
set_target_properties(gnuradio-underlay PROPERTIES DEFINE_SYMBOL gnuradio_underlay_EXPORTS)
install(TARGETS gnuradio-underlay LIBRARY DESTINATION ${library_dir})

# The checks compile many files as one, to save time. Highway's kernels include themselves once
# for each instruction set, and must stay apart.
file(GLOB_RECURSE sources *.cc)
foreach(source ${sources})
  file(STRINGS ${source} includes_itself REGEX "hwy/foreach_target.h")
  if(includes_itself)
    set_source_files_properties(${source} DIRECTORY . solver stats tracking
                                PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  endif()
endforeach()
