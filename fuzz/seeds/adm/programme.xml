<audioFormatExtended>
<audioProgramme audioProgrammeID="APR_1001"><audioContentIDRef>ACO_1</audioContentIDRef><audioProgrammeReferenceScreen aspectRatio="1.5"><screenCentrePosition azimuth="5" elevation="0"/><screenWidth azimuth="40"/></audioProgrammeReferenceScreen></audioProgramme>
<audioContent audioContentID="ACO_1"><audioObjectIDRef>AO_1</audioObjectIDRef></audioContent>
<audioObject audioObjectID="AO_1" start="00:00:00.01" duration="300S1000"><gain gainUnit="dB">-3</gain><mute>0</mute><audioTrackUIDRef>ATU_00000001</audioTrackUIDRef><audioObjectIDRef>AO_2</audioObjectIDRef><audioComplementaryObjectIDRef>AO_3</audioComplementaryObjectIDRef></audioObject>
<audioObject audioObjectID="AO_2"><audioTrackUIDRef>ATU_00000002</audioTrackUIDRef><audioTrackUIDRef>ATU_00000004</audioTrackUIDRef></audioObject>
<audioObject audioObjectID="AO_3"/>
<audioChannelFormat audioChannelFormatID="AC_00010001" typeDefinition="Objects">
<audioBlockFormat rtime="0" duration="0.1"><position coordinate="azimuth">30</position><position coordinate="elevation" screenEdgeLock="top">1</position><screenRef>1</screenRef><width>20</width><depth>0.2</depth><channelLock maxDistance="1">1</channelLock><zoneExclusion><zone minAzimuth="0" maxAzimuth="40" minElevation="0" maxElevation="9"/></zoneExclusion></audioBlockFormat>
<audioBlockFormat rtime="0.1" duration="0.1"><cartesian>1</cartesian><position coordinate="X">0.3</position><position coordinate="Y">-1</position><height>0.4</height><diffuse>0.5</diffuse><objectDivergence positionRange="0.2">0.5</objectDivergence><jumpPosition interpolationLength="0.02">1</jumpPosition><zoneExclusion><zone minX="-1" maxX="0" minY="0" maxY="1" minZ="0" maxZ="1"/></zoneExclusion></audioBlockFormat>
</audioChannelFormat>
</audioFormatExtended>
