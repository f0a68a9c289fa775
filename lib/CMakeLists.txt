foreach(part solver stats tracking)
  file(GLOB present CONFIGURE_DEPENDS ${part}/*.cc)
  if(present)
    add_subdirectory(${part})
  endif()
endforeach()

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
                      PRIVATE underlay_phy $<TARGET_NAME_IF_EXISTS:underlay_stats>)
set_target_properties(gnuradio-underlay PROPERTIES DEFINE_SYMBOL gnuradio_underlay_EXPORTS)
install(TARGETS gnuradio-underlay LIBRARY DESTINATION ${library_dir})
