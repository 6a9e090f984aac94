cmake_minimum_required(VERSION 3.22)
file(STRINGS include/evanscan/evanscan.h version_line REGEX "define EVS_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(evanscan VERSION ${version} LANGUAGES C DESCRIPTION "Evans functions of travelling waves, and their zeros")

option(EVS_CUDA "Build the CUDA module if there is a toolkit" ON)
option(EVS_MPI "Build the MPI module if there is Open MPI" ON)
option(EVS_TESTS "Build the tests, the examples and the benchmark" OFF)
option(EVS_WERROR "Treat warnings as errors" OFF)
option(EVS_SANITIZE "Build with ASan and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(NUMERICS REQUIRED IMPORTED_TARGET gsl lapacke)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson>=2.14)

# What every host target shares. Complex products skip C's checks for infinities, which cost more than they do.
add_library(evs_options INTERFACE)
target_include_directories(evs_options INTERFACE include host kernels)
target_compile_definitions(evs_options INTERFACE _GNU_SOURCE)
target_compile_options(evs_options INTERFACE -Wall -Wextra -Wshadow -fno-math-errno
  $<$<COMPILE_LANG_AND_ID:C,GNU>:-fcx-fortran-rules> $<$<BOOL:${EVS_WERROR}>:-Werror>)
target_link_libraries(evs_options INTERFACE m)
if(EVS_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=address,undefined)
endif()

# The per-node kernels, once for each instruction set.
set(kernel_objects)
function(add_kernels name)
  string(TOUPPER ${name} table)
  add_library(evs_${name} OBJECT kernels/simd.c)
  target_compile_definitions(evs_${name} PRIVATE SIMD_TABLE=SIMD_${table} SIMD_NAME="${name}")
  target_compile_options(evs_${name} PRIVATE -ffp-contract=fast ${ARGN})
  target_link_libraries(evs_${name} PRIVATE evs_options)
  set(kernel_objects ${kernel_objects} $<TARGET_OBJECTS:evs_${name}> PARENT_SCOPE)
  set(kernel_names ${kernel_names} ${name} PARENT_SCOPE)
endfunction()
add_kernels(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  # Instrumented kernels would take most of the tests' time, so the sanitizers watch only the portable build.
  set(unsanitized $<$<BOOL:${EVS_SANITIZE}>:-fno-sanitize=all>)
  add_kernels(avx2 -mavx2 -mfma ${unsanitized})
  add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512 ${unsanitized})
endif()

# The library hides these helpers, so the command links its own copy.
file(GLOB base_sources CONFIGURE_DEPENDS host/base/*.c)
set(shared_readers host/input/lines.c host/input/fields.c host/input/number.c host/input/system_file.c)
list(TRANSFORM shared_readers PREPEND ${PROJECT_SOURCE_DIR}/)
list(APPEND base_sources ${shared_readers})
add_library(evs_base OBJECT ${base_sources})
target_link_libraries(evs_base PRIVATE evs_options PkgConfig::NUMERICS PkgConfig::JANSSON)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS host/numerics/*.c host/contour/*.c host/model/*.c host/plan/*.c
  host/backend/*.c host/evans/*.c host/spectrum/*.c host/continuation/*.c host/api/*.c)
add_library(evs_core OBJECT ${core_sources})
set(core_libraries PkgConfig::NUMERICS PkgConfig::JANSSON Threads::Threads ${CMAKE_DL_LIBS} m)
target_link_libraries(evs_core PRIVATE evs_options ${core_libraries})

set(library_objects $<TARGET_OBJECTS:evs_base> $<TARGET_OBJECTS:evs_core> ${kernel_objects})
add_library(evanscan SHARED ${library_objects})
target_link_libraries(evanscan PRIVATE ${core_libraries})
target_include_directories(evanscan INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(evanscan PRIVATE -Wl,--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
add_library(evanscan::evanscan ALIAS evanscan)

if(EVS_CUDA)
  include(cmake/cuda.cmake)
endif()

pkg_check_modules(FRONT REQUIRED IMPORTED_TARGET popt libpng)
file(GLOB front_sources CONFIGURE_DEPENDS host/input/*.c host/report/*.c host/cli/*.c)
list(FILTER front_sources EXCLUDE REGEX "/(main|ranks_mpi)\\.c$")
list(REMOVE_ITEM front_sources ${shared_readers})
add_library(evs_front STATIC ${front_sources} $<TARGET_OBJECTS:evs_base>)
target_link_libraries(evs_front PUBLIC evs_options PkgConfig::FRONT PkgConfig::NUMERICS PkgConfig::JANSSON Threads::Threads ${CMAKE_DL_LIBS})
add_executable(evanscan_command host/cli/main.c)
target_link_libraries(evanscan_command PRIVATE evs_front evanscan)

# In a wheel, the library, its CUDA module and the command lie together in the package.
if(SKBUILD)
  set_target_properties(evanscan_command PROPERTIES OUTPUT_NAME evanscan INSTALL_RPATH $ORIGIN)
  install(TARGETS evanscan evanscan_command ${cuda_module} LIBRARY DESTINATION evanscan RUNTIME DESTINATION evanscan)
  return()
endif()
set_target_properties(evanscan PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
# A RUNPATH that changes on installing is padded with empty entries, which stand for the current folder.
set_target_properties(evanscan_command PROPERTIES OUTPUT_NAME evanscan INSTALL_RPATH "$ORIGIN;$ORIGIN/${to_libraries}"
  BUILD_WITH_INSTALL_RPATH ON)

if(EVS_MPI)
  pkg_check_modules(OPEN_MPI QUIET IMPORTED_TARGET ompi-c)
endif()
if(EVS_MPI AND OPEN_MPI_FOUND)
  set(mpi_module evanscan_mpi)
  add_library(evanscan_mpi MODULE host/cli/ranks_mpi.c)
  target_link_libraries(evanscan_mpi PRIVATE evs_options PkgConfig::OPEN_MPI)
  set_target_properties(evanscan_mpi PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON BUILD_WITH_INSTALL_RPATH ON)
endif()

include(cmake/install.cmake)

if(EVS_TESTS)
  # Tests and the benchmark reach inside the library.
  add_library(evs_inside STATIC ${library_objects})
  target_link_libraries(evs_inside PUBLIC evs_options ${core_libraries})
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
  add_subdirectory(examples)
endif()
