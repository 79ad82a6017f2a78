<audioFormatExtended>
<audioChannelFormat audioChannelFormatID="AC_00010001" typeLabel="0001"><audioBlockFormat><speakerLabel>U+090</speakerLabel><position coordinate="azimuth">80</position><position coordinate="azimuth" bound="max">120</position><position coordinate="elevation">0</position></audioBlockFormat><frequency typeDefinition="lowPass">400</frequency></audioChannelFormat>
<audioChannelFormat audioChannelFormatID="AC_00010002" typeDefinition="Binaural"><audioBlockFormat/></audioChannelFormat>
<audioChannelFormat audioChannelFormatID="AC_1" typeDefinition="HOA"><audioBlockFormat><order>2</order><degree>-1</degree><normalization>FuMa</normalization><nfcRefDist>2</nfcRefDist></audioBlockFormat></audioChannelFormat>
<audioStreamFormat audioStreamFormatID="AS_1"><audioChannelFormatIDRef>AC_1</audioChannelFormatIDRef><audioTrackFormatIDRef>AT_00010003_01</audioTrackFormatIDRef></audioStreamFormat>
<audioTrackUID UID="ATU_00000004"><audioChannelFormatIDRef>AC_00010021</audioChannelFormatIDRef><audioPackFormatIDRef>AP_00010009</audioPackFormatIDRef></audioTrackUID>
</audioFormatExtended>
