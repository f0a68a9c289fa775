# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` in any build folder writes a .deb, whatever prefix that folder was configured for.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "gr-underlay")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio blocks for an OFDMA uplink beside a primary user")
set(CPACK_PACKAGE_DESCRIPTION "Cognitive radios share a licensed band under a chance constraint.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  gnuradio "python3 (>= ${python_version})" "python3 (<< 3.${next_minor})"
  python3-click python3-h5py python3-matplotlib python3-numpy python3-pyqtgraph python3-scipy
  python3-tqdm python3-yaml)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS gir1.2-gtk-3.0)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian/Relocate.cmake)
set(CPACK_UNDERLAY_PYTHON_DIR ${GR_PYTHON_DIR})
set(CPACK_UNDERLAY_LAUNCHER ${PROJECT_SOURCE_DIR}/apps/gr_underlay.in)
include(CPack)
