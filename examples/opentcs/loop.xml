<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<!-- A one-way loop with a charging bay. Millimetres. -->
<model version="7.0.0" name="Loop">
    <point name="SW" positionX="0" positionY="0" type="HALT_POSITION"/>
    <point name="SE" positionX="12000" positionY="0" type="HALT_POSITION"/>
    <point name="NE" positionX="12000" positionY="8000" type="HALT_POSITION"/>
    <point name="NW" positionX="0" positionY="8000" type="HALT_POSITION"/>
    <point name="Bay" positionX="6000" positionY="-3000" type="PARK_POSITION"/>
    <path name="South" sourcePoint="SW" destinationPoint="SE" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
    <path name="East" sourcePoint="SE" destinationPoint="NE" maxVelocity="500" maxReverseVelocity="0" locked="false">
        <pathLayout connectionType="BEZIER">
            <controlPoint x="340" y="0"/>
            <controlPoint x="340" y="-160"/>
        </pathLayout>
    </path>
    <path name="North" sourcePoint="NE" destinationPoint="NW" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
    <path name="West" sourcePoint="NW" destinationPoint="SW" maxVelocity="1000" maxReverseVelocity="0" locked="false"/>
    <path name="In" sourcePoint="SW" destinationPoint="Bay" maxVelocity="500" maxReverseVelocity="0" locked="false"/>
    <path name="Out" sourcePoint="Bay" destinationPoint="SE" maxVelocity="500" maxReverseVelocity="0" locked="false"/>
    <path name="Shortcut" sourcePoint="NE" destinationPoint="SW" maxVelocity="1000" maxReverseVelocity="0" locked="true"/>
    <vehicle name="Tug-1" maxVelocity="800">
        <boundingBox length="1200" width="800" height="400" referenceOffsetX="0" referenceOffsetY="0"/>
    </vehicle>
    <vehicle name="Tug-2" maxVelocity="1000">
        <boundingBox length="1000" width="600" height="400" referenceOffsetX="0" referenceOffsetY="0"/>
    </vehicle>
    <locationType name="Charger"><allowedOperation name="CHARGE"/></locationType>
    <locationType name="Table"><allowedOperation name="Load"/></locationType>
    <location name="charger" type="Charger"><link point="Bay"/></location>
    <location name="goods-in" type="Table"><link point="NE"/></location>
    <location name="goods-out" type="Table"><link point="NW"/></location>
    <block name="Tunnel" type="SINGLE_VEHICLE_ONLY"><member name="North"/></block>
    <visualLayout name="Drawing" scaleX="50.0" scaleY="50.0"/>
</model>
