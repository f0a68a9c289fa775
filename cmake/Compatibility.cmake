# SPDX-License-Identifier: GPL-3.0-or-later
# What GNU Radio was built with: a mismatch builds well, and fails only at import.

# -I hides what pip has put in front of the system's NumPy.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -I -c "import numpy; print(numpy.__version__, end='')"
                OUTPUT_VARIABLE numpy_version ERROR_QUIET)

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE reply ERROR_QUIET)
string(REGEX MATCH "^[0-9]+" gnuradio_pybind11_major "${reply}")
if(gnuradio_pybind11_major AND NOT pybind11_VERSION MATCHES "^${gnuradio_pybind11_major}\\.")
  string(STRIP "${reply}" reply)
  message(FATAL_ERROR
    "pybind11 mismatch: GNU Radio was built with ${reply}, but ${pybind11_DIR} holds "
    "${pybind11_VERSION}. Remove pip's pybind11, install the system's (apt install pybind11-dev), "
    "and delete the build folder.")
endif()
