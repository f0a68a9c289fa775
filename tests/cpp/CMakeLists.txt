find_package(GTest REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS test_*.cc)
add_executable(underlay_tests ${sources})
target_link_libraries(underlay_tests PRIVATE GTest::gtest_main underlay_phy
  $<TARGET_NAME_IF_EXISTS:underlay_stats> $<TARGET_NAME_IF_EXISTS:underlay_solver>
  $<TARGET_NAME_IF_EXISTS:underlay_tracking>)
add_test(NAME underlay_tests COMMAND underlay_tests)
