# SPDX-License-Identifier: GPL-3.0-or-later
# One extension module for each bindings/NAME_python.cc, imported as gnuradio.underlay._NAME.
file(GLOB bindings CONFIGURE_DEPENDS bindings/*_python.cc)
foreach(source ${bindings})
  string(REGEX REPLACE ".*/(.*)_python.cc" "_\\1" module ${source})
  pybind11_add_module(${module} NO_EXTRAS ${source})
  target_compile_options(${module} PRIVATE -O1)
  if(module MATCHES "^_(stats|solver|tracking)$")
    target_link_libraries(${module} PRIVATE underlay${module})
  else()
    target_link_libraries(${module} PRIVATE gnuradio-underlay)
  endif()
  set_target_properties(${module} PROPERTIES INSTALL_RPATH $ORIGIN/${package_to_library})
  install(TARGETS ${module} DESTINATION ${package_dir})
endforeach()

install(DIRECTORY ./ DESTINATION ${package_dir} FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi"
        PATTERN "*.yaml" PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
configure_file(_build.py.in _build.py @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_build.py DESTINATION ${package_dir})
