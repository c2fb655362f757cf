# colcon runs this file, and so does setup.py.
cmake_minimum_required(VERSION 3.20)
project(stl_admm_planner)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(dependencies builtin_interfaces geometry_msgs nav_msgs sensor_msgs std_msgs)
foreach(dependency action_msgs ${dependencies})
  find_package(${dependency} REQUIRED)
endforeach()

# The ROS wheels on PyPI export include folders of the container that built them.
get_directory_property(imported IMPORTED_TARGETS)
list(FILTER imported INCLUDE REGEX "__rosidl_generator_py$")
foreach(target ${imported})
  get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
  if(folders)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/cp")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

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

ament_export_dependencies(rosidl_default_runtime)
ament_package()
