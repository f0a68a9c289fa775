# SPDX-License-Identifier: GPL-3.0-or-later
# Run by cpack on the staged files: Debian's Python looks in lib/python3/dist-packages.

set(usr "${CPACK_TEMPORARY_DIRECTORY}/usr")
set(packages lib/python3/dist-packages)
if(NOT CPACK_UNDERLAY_PYTHON_DIR MATCHES "^(lib/[^/]+)/[^/]+$")
  message(FATAL_ERROR "For a .deb, configure with -DGR_PYTHON_DIR=${packages}")
endif()
if(NOT CPACK_UNDERLAY_PYTHON_DIR STREQUAL packages)
  file(MAKE_DIRECTORY "${usr}/lib/python3")
  file(RENAME "${usr}/${CPACK_UNDERLAY_PYTHON_DIR}" "${usr}/${packages}")
  execute_process(COMMAND rmdir --ignore-fail-on-non-empty "${usr}/${CMAKE_MATCH_1}")
endif()

set(launcher_interpreter /usr/bin/python3)
set(launcher_to_packages ../${packages})
configure_file("${CPACK_UNDERLAY_LAUNCHER}" "${usr}/bin/gr_underlay" @ONLY)
execute_process(COMMAND chmod 755 "${usr}/bin/gr_underlay")
