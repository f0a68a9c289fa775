# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(bindings)

install(DIRECTORY ./ DESTINATION ${package_dir} FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi"
        PATTERN py.typed PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN "qa_*" EXCLUDE)
configure_file(_build.py.in _build.py @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_build.py DESTINATION ${package_dir})

# Tests that gr_modtool adds. They import the installed module.
file(GLOB qa_files "qa_*.py")
foreach(qa_file ${qa_files})
  get_filename_component(name ${qa_file} NAME_WE)
  add_test(NAME ${name} COMMAND ${launcher_python} ${qa_file})
endforeach()
