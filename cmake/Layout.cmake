# SPDX-License-Identifier: GPL-3.0-or-later
# Where each part is installed. The parts find each other by relative paths, so a prefix can be
# chosen at install time or moved, and needs no ldconfig.

function(path_between result from to)
  cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}")
  file(RELATIVE_PATH relative "${from}" "${to}")
  set(${result} "${relative}" PARENT_SCOPE)
endfunction()

set(python_version ${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR})
if(NOT launcher_python)
  set(launcher_python "${PYTHON_EXECUTABLE}")
endif()

if(SKBUILD)
  set(package_dir gnuradio/underlay)
  set(library_dir ${package_dir})
  set(script_dir ${SKBUILD_SCRIPTS_DIR})
  set(share_dir ${SKBUILD_DATA_DIR}/share)
  set(blocks_dir ${share_dir}/gnuradio/grc/blocks)
  set(package_to_blocks ../../../../../share/gnuradio/grc/blocks)
  set(launcher_to_packages ../lib/python${python_version}/site-packages)
  set(launcher_interpreter python) # pip fills it in
else()
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /etc/debian_version AND GR_PYTHON_DIR MATCHES site-packages$)
    set(GR_PYTHON_DIR lib/python3/dist-packages)
  endif()
  set(package_dir ${GR_PYTHON_DIR}/gnuradio/underlay)
  set(library_dir ${CMAKE_INSTALL_LIBDIR})
  set(script_dir ${CMAKE_INSTALL_BINDIR})
  set(share_dir ${CMAKE_INSTALL_DATADIR})
  set(blocks_dir ${share_dir}/gnuradio/grc/blocks)
  path_between(package_to_blocks "${package_dir}" "${blocks_dir}")
  path_between(launcher_to_packages "${script_dir}" "${GR_PYTHON_DIR}")
  set(launcher_interpreter "${launcher_python}")
  if(launcher_python MATCHES " ")
    # A #! line cannot hold a space; this is valid both as shell and as Python.
    set(launcher_interpreter "/bin/sh\n'''exec' \"${launcher_python}\" \"$0\" \"$@\"\n' '''")
  endif()
endif()
path_between(package_to_library "${package_dir}" "${library_dir}")
