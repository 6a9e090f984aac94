# Builds on its own against an installed evanscan: cmake -S examples -B build-examples
cmake_minimum_required(VERSION 3.22)
project(evanscan_examples LANGUAGES C)
if(NOT TARGET evanscan::evanscan)
  find_package(evanscan 0.1 REQUIRED)
endif()

foreach(name roots well)
  add_executable(example_${name} ${name}.c)
  target_link_libraries(example_${name} PRIVATE evanscan::evanscan m)
endforeach()
