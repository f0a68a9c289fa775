# SPDX-License-Identifier: GPL-3.0-or-later
list(APPEND underlay_python_files
    frame_python.cc
    lte_estimator_python.cc
    lte_source_python.cc
    modem_python.cc
    radio_python.cc
    sensing_python.cc
    python_bindings.cc)

function(add_extension module library)
  pybind11_add_module(${module} NO_EXTRAS ${ARGN})
  target_compile_options(${module} PRIVATE -O1)
  target_link_libraries(${module} PRIVATE ${library})
  set_target_properties(${module} PROPERTIES INSTALL_RPATH $ORIGIN/${package_to_library})
  install(TARGETS ${module} DESTINATION ${package_dir})
endfunction()

# The public blocks, with docstrings from their headers.
set(header_dir ${PROJECT_SOURCE_DIR}/include/gnuradio/underlay)
file(GLOB headers CONFIGURE_DEPENDS ${header_dir}/*.h)
file(GLOB templates CONFIGURE_DEPENDS docstrings/*.h)
list(TRANSFORM headers REPLACE ".*/(.*)\\.h$" "\\1_pydoc.h" OUTPUT_VARIABLE pydoc_headers)
add_custom_command(
  OUTPUT docstrings.stamp BYPRODUCTS ${pydoc_headers}
  COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/docstrings.py ${header_dir} .
  COMMAND ${CMAKE_COMMAND} -E touch docstrings.stamp
  DEPENDS docstrings.py ${headers} ${templates} VERBATIM)
add_extension(underlay_python gnuradio-underlay ${underlay_python_files} docstrings.stamp)
target_include_directories(underlay_python PRIVATE . ${CMAKE_CURRENT_BINARY_DIR})

# Private extensions, for the arithmetic behind the Python code.
add_extension(_messages gnuradio::gnuradio-pmt messages_python.cc)
# The library does not export LTE's tables, so they are compiled again.
add_extension(_phy gnuradio-underlay phy_python.cc ${PROJECT_SOURCE_DIR}/lib/sensing/lte/numerology.cc)
target_include_directories(_phy PRIVATE ${PROJECT_SOURCE_DIR}/lib)
foreach(name ldpc scheduling solver stats tracking)
  add_extension(_${name} underlay_${name} ${name}_python.cc)
endforeach()
target_link_libraries(_scheduling PRIVATE gnuradio-underlay) # for Frame
