<?xml version="1.0"?>
<!-- Three drones share a rescue in a generated cave. Each has its own executor and namespace. -->
<launch>
  <arg name="seed" default="0" description="Decides the cave"/>
  <arg name="robustness" default="spatial" description="The margin to maximise: none, spatial or temporal"/>
  <arg name="out" default="out" description="The folder for the scenario and the results"/>
  <arg name="speed" default="5.0" description="Simulated seconds in a real one"/>
  <arg name="rviz" default="true" description="Start RViz"/>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="use_sim_time" default="true" description="The drones publish /clock, and the planner and the executors use it"/>

  <!-- Writes the scenario, and prints the name of a file with the parameters that depend on it. -->
  <let name="prepare" value="'$(exec-in-pkg stl-admm stl_admm_planner)' demo fleet --prepare --seed=$(var seed) --robustness=$(var robustness) --out='$(var out)'"/>
  <let name="mission" value="$(command $(var prepare) warn)"/>
  <let name="config" value="$(find-pkg-share stl_admm_planner)/config"/>

  <node pkg="stl_admm_planner" exec="stl-admm" args="serve" name="stl_admm_planner"
        namespace="$(var namespace)" output="screen">
    <param from="$(var config)/planner.yaml"/>
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="stl_admm_planner" exec="stl-admm" args="execute" name="stl_admm_executor"
        namespace="$(var namespace)/alpha" output="screen">
    <param from="$(var config)/executor.yaml"/>
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="planner_namespace" value="/$(var namespace)"/>
  </node>

  <node pkg="stl_admm_planner" exec="stl-admm" args="execute" name="stl_admm_executor"
        namespace="$(var namespace)/bravo" output="screen">
    <param from="$(var config)/executor.yaml"/>
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="planner_namespace" value="/$(var namespace)"/>
  </node>

  <node pkg="stl_admm_planner" exec="stl-admm" args="execute" name="stl_admm_executor"
        namespace="$(var namespace)/charlie" output="screen">
    <param from="$(var config)/executor.yaml"/>
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="planner_namespace" value="/$(var namespace)"/>
  </node>

  <!-- It holds a node for each drone, so it is given no name. -->
  <node pkg="stl_admm_planner" exec="demo-node" args="drones"
        namespace="$(var namespace)" output="screen">
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="speed" value="$(eval 'float($(var speed))')"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="stl_admm_planner" exec="demo-node" args="dispatcher" name="dispatcher"
        namespace="$(var namespace)" output="screen">
    <param from="$(var mission)"/>
  </node>

  <node pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(var config)/fleet.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
