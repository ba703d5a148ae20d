include(${CMAKE_CURRENT_LIST_DIR}/join.cmake)

# Each C++ test or micro-benchmark is one source file, and one program unless they are `joined`.
function(ibmcpp_add_programs label pattern joined)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${pattern})
  if(joined)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${sources})
    ibmcpp_join(${PROJECT_BINARY_DIR}/${label}.cpp ${sources})
    add_executable(${label} ${PROJECT_BINARY_DIR}/${label}.cpp)
    target_include_directories(${label} PRIVATE tests/cpp)
    target_link_libraries(${label} PRIVATE ibmcpp)
  endif()
  foreach(source IN LISTS sources)
    get_filename_component(name ${source} NAME_WE)
    if(joined)
      add_test(NAME ${name} COMMAND ${label} ${name})
    else()
      add_executable(${name} ${source})
      target_link_libraries(${name} PRIVATE ibmcpp)
      add_test(NAME ${name} COMMAND ${name})
    endif()
    set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 900)
  endforeach()
endfunction()

if(IBMCPP_BENCHMARKS)
  ibmcpp_add_programs(benchmark bench/*.cpp OFF)
endif()

if(IBMCPP_TESTS)
  ibmcpp_add_programs(unit tests/cpp/test_*.cpp ${IBMCPP_JOIN_TESTS})

  # Install the headers, then build and run a project that knows nothing but that installation.
  set(prefix ${PROJECT_BINARY_DIR}/installed)
  add_test(NAME install_headers
           COMMAND ${CMAKE_COMMAND} --install . --prefix ${prefix} --component headers)
  add_test(NAME outside_project
           COMMAND ${CMAKE_CTEST_COMMAND}
                   --build-and-test ${PROJECT_SOURCE_DIR}/tests/cpp/outside outside
                   --build-generator ${CMAKE_GENERATOR}
                   --build-makeprogram ${CMAKE_MAKE_PROGRAM}
                   --build-options -DCMAKE_PREFIX_PATH=${prefix}
                                   -DCMAKE_CXX_COMPILER=${CMAKE_CXX_COMPILER}
                   --test-command outside)
  set_tests_properties(install_headers PROPERTIES LABELS package FIXTURES_SETUP installed)
  set_tests_properties(outside_project PROPERTIES LABELS package FIXTURES_REQUIRED installed)
endif()
