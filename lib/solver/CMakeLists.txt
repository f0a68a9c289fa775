file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(underlay_solver STATIC ${sources})
target_include_directories(underlay_solver PUBLIC ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(underlay_solver PUBLIC Eigen3::Eigen hwy::hwy)
