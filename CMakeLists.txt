# colcon runs this file, and so does setup.py.
cmake_minimum_required(VERSION 3.20)
project(stl_admm_planner)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies builtin_interfaces geometry_msgs nav_msgs sensor_msgs std_msgs)
foreach(dependency action_msgs ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

include(resource/mend_wheels.cmake)

file(GLOB interfaces RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${dependencies})

# rosidl has already claimed the Python package, so the sources go in beside what it generates.
ament_get_python_install_dir(python_dir)
if(NOT AMENT_CMAKE_SYMLINK_INSTALL)
  # install() would keep rosidl's empty __init__.py if it were of the same age as ours.
  set(generated_init "${python_dir}/${PROJECT_NAME}/__init__.py")
  install(CODE "file(REMOVE \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${generated_init}\")")
endif()
install(DIRECTORY ${PROJECT_NAME} DESTINATION ${python_dir} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY config examples launch DESTINATION share/${PROJECT_NAME})
foreach(folder bin lib/${PROJECT_NAME})
  install(PROGRAMS resource/stl-admm DESTINATION ${folder})
endforeach()
install(PROGRAMS resource/demo-node DESTINATION lib/${PROJECT_NAME})

# The ROS wheels have no tf2_msgs. A stand-in goes inside our package, where it hides no real one.
find_package(tf2_msgs QUIET)
if(NOT tf2_msgs_FOUND)
  include(ExternalProject)
  set(stand_in ${PROJECT_BINARY_DIR}/stand_in)
  ExternalProject_Add(tf2_msgs_stand_in
    SOURCE_DIR ${PROJECT_SOURCE_DIR}/resource/tf2_msgs
    LIST_SEPARATOR |
    CMAKE_ARGS
      -DBUILD_TESTING=OFF
      -DCMAKE_BUILD_TYPE=Release
      -DCMAKE_INSTALL_PREFIX=${stand_in}
      -DCMAKE_INSTALL_RPATH=$ORIGIN|$ORIGIN/..
      -DPYTHON_INSTALL_DIR=lib
      -DPython3_EXECUTABLE=${Python3_EXECUTABLE}
    INSTALL_COMMAND ${CMAKE_COMMAND} -E env --unset=DESTDIR ${CMAKE_COMMAND} --install .)
  install(DIRECTORY ${stand_in}/lib/ DESTINATION ${python_dir}/${PROJECT_NAME}/stand_in
    PATTERN *.egg-info EXCLUDE PATTERN __pycache__ EXCLUDE)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
