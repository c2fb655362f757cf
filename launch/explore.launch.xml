<?xml version="1.0"?>
<!-- A drone flies a mission in a maze that it does not know, and maps it on the way. -->
<launch>
  <arg name="size" default="6" description="Cells along a side of the maze"/>
  <arg name="seed" default="0" description="Decides the maze, the noise and the wind"/>
  <arg name="scenario" default="" description="A scenario file to fly in place of the maze"/>
  <arg name="robustness" default="spatial" description="The margin to maximise: none, spatial or temporal"/>
  <arg name="out" default="out" description="The folder for the scenario and the results"/>
  <arg name="speed" default="1.0" description="Simulated seconds in a real one"/>
  <arg name="rviz" default="true" description="Start RViz"/>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="use_sim_time" default="true" description="The drone publishes /clock, and the planner and the executor use it"/>

  <!-- Writes the scenario, and prints the name of a file with the parameters that depend on it. -->
  <let name="prepare" value="'$(exec-in-pkg stl-admm stl_admm_planner)' demo explore --prepare --size=$(var size) --seed=$(var seed) --scenario='$(var scenario)' --robustness=$(var robustness) --out='$(var out)'"/>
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
        namespace="$(var namespace)" output="screen">
    <param from="$(var config)/executor.yaml"/>
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="stl_admm_planner" exec="demo-node" args="drone" name="drone"
        namespace="$(var namespace)" output="screen">
    <param from="$(var config)/demo.yaml"/>
    <param from="$(var mission)"/>
    <param name="speed" value="$(eval 'float($(var speed))')"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="stl_admm_planner" exec="demo-node" args="executive" name="executive"
        namespace="$(var namespace)" output="screen">
    <param from="$(var mission)"/>
    <param name="own_executor" value="false"/>
  </node>

  <node pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)" if="$(var rviz)"
        args="-d $(var config)/explore.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
