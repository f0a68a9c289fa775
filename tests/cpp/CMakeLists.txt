# SPDX-License-Identifier: GPL-3.0-or-later
find_package(GTest REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS test_*.cc)
# The library does not export its parsers, so they are compiled again.
set(parsers grant_inbox.cc stream_clock.cc)
list(TRANSFORM parsers PREPEND ${PROJECT_SOURCE_DIR}/lib/)
add_executable(underlay_tests ${sources} fuzz_targets.cc ${parsers})
target_link_libraries(underlay_tests PRIVATE GTest::gtest_main underlay_messages underlay_phy
  underlay_stats underlay_solver
  underlay_tracking underlay_ldpc underlay_scheduling)
add_test(NAME underlay_tests COMMAND underlay_tests)

# Built by the script `fuzz`, with clang.
add_executable(underlay_fuzz EXCLUDE_FROM_ALL fuzz_targets.cc ${parsers})
target_link_libraries(underlay_fuzz PRIVATE underlay_messages underlay_phy)
target_link_options(underlay_fuzz PRIVATE -fsanitize=fuzzer)
