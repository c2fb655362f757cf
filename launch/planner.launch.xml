<?xml version="1.0"?>
<launch>
  <arg name="namespace" default="" description="Namespace of the node, its action and its topics"/>
  <arg name="use_sim_time" default="false" description="Stamp plans with the time on /clock"/>
  <arg name="rviz" default="false" description="Start RViz"/>
  <arg name="params_file" default="$(find-pkg-share stl_admm_planner)/config/planner.yaml"
       description="The node's parameters"/>

  <node pkg="stl_admm_planner" exec="stl-admm" args="serve" name="stl_admm_planner"
        namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(find-pkg-share stl_admm_planner)/config/maze.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
