use std::fmt::Write;

use periphon_engine::{DVec3, Role, Speaker};

use super::import::Trim;
use super::*;

fn read(text: &str) -> Layout {
    decode(Path::new("room.dat"), text.as_bytes()).unwrap()
}

fn refusal(text: &str) -> String {
    decode(Path::new("room.dat"), text.as_bytes()).unwrap_err().to_string()
}

#[track_caller]
fn assert_places(layout: &Layout, expected: &[(usize, Role, [f64; 3])]) {
    assert_eq!(layout.speakers().len(), expected.len());
    for (speaker, &(channel, role, position)) in layout.speakers().iter().zip(expected) {
        assert_eq!((speaker.channel, speaker.role), (channel, role));
        assert!(speaker.position.distance(position.into()) < 1e-9, "{speaker:?}");
    }
}

fn trim(layout: &Layout, index: usize) -> Trim {
    Trim::of(&layout.speakers()[index].chain).0
}

#[test]
fn ssr_has_its_own_axes_and_skips_weights_and_delays() {
    let layout = read(
        r#"<asdf><reproduction_setup>
        <loudspeaker weight="-0.1" delay="0.002"><position x="2" y="1"/><orientation azimuth="-90"/></loudspeaker>
        <skip/><skip number="2"/>
        <circular_array number="2"><center><position x="1" y="0"/></center>
          <first><position x="4" y="0"/><orientation azimuth="180"/></first><last><angle azimuth="90"/></last></circular_array>
        <linear_array number="3"><first><position x="-1" y="0"/><orientation azimuth="0"/></first>
          <second><position x="-1" y="-1"/></second></linear_array>
        <loudspeaker model="subwoofer"><position x="0" y="0"/><orientation azimuth="0"/></loudspeaker>
        </reproduction_setup></asdf>"#,
    );
    let main = |channel, x, y| (channel, Role::Main, [x, y, 0.0]);
    let rear = [main(7, 0.0, -1.0), main(8, 1.0, -1.0), main(9, 2.0, -1.0)];
    let front = [main(1, -1.0, 2.0), main(5, 0.0, 4.0), main(6, -3.0, 1.0)];
    assert_places(&layout, &[&front[..], &rear, &[(10, Role::Sub, [0.0; 3])]].concat());
    assert!([0, 2].iter().all(|&it| layout.speakers()[it].facing().distance(DVec3::X) < 1e-9));
    assert!((trim(&layout, 0).factor() + 0.1).abs() < 1e-12 && trim(&layout, 0).delay_ms == 2.0);
}

#[test]
fn the_three_dialects_of_spatgris_agree() {
    for text in [
        r#"<SpeakerSetup><Ring><Speaker Azimuth="90" Zenith="0" Radius="1" OutputPatch="3" Gain="-3" HighPassCutoff="60"/>
        <Speaker Azimuth="0" Zenith="90" Radius="2" OutputPatch="9" DirectOut="1"/></Ring></SpeakerSetup>"#,
        r#"<SPEAKER_SETUP><SPEAKER_9 DIRECT_OUT_ONLY="1"><POSITION X="0" Y="0" Z="2"/></SPEAKER_9>
        <SPEAKER_3 GAIN="-3"><POSITION X="1" Y="0" Z="0"/><HIGHPASS FREQ="60"/></SPEAKER_3></SPEAKER_SETUP>"#,
        r#"<SPEAKER_SETUP><SPEAKER_GROUP CARTESIAN_POSITION="(0, 0, 0)">
        <SPEAKER SPEAKER_PATCH_ID="9" DIRECT_OUT_ONLY="1" CARTESIAN_POSITION="(0, 0, 2)"/>
        <SPEAKER_GROUP CARTESIAN_POSITION="(0.5, 0, 0)" YAW="90">
        <SPEAKER SPEAKER_PATCH_ID="3" GAIN="-3" HIGHPASS_FREQ="60" CARTESIAN_POSITION="(0, 0.5, 0)"/>
        </SPEAKER_GROUP></SPEAKER_GROUP></SPEAKER_SETUP>"#,
    ] {
        let layout = read(text);
        assert_places(
            &layout,
            &[(3, Role::Main, [1.0, 0.0, 0.0]), (9, Role::Sub, [0.0, 0.0, 2.0])],
        );
        assert_eq!(trim(&layout, 0), Trim { gain_db: -3.0, highpass_hz: 60.0, ..Trim::default() });
    }
}

#[test]
fn wonder_files_join_in_the_order_of_their_numbers() {
    let folder = tempfile::tempdir().unwrap();
    for (number, count) in [(10, 1), (2, 3)] {
        let text = format!(
            r#"<!DOCTYPE speakerarray SYSTEM "absent.dtd"><speakerarray><segment numspeak="{count}" startx="0"
            starty="{number}" endx="1" endy="{number}" normalx="0" normaly="-1"/></speakerarray>"#
        );
        std::fs::write(folder.path().join(format!("array{number}.xml")), text).unwrap();
    }
    let expected = [(1, 0.0, 2.0), (2, 0.5, 2.0), (3, 1.0, 2.0), (4, 0.0, 10.0)];
    let layout = find(".", folder.path()).unwrap();
    assert_places(&layout, &expected.map(|(channel, x, y)| (channel, Role::Main, [x, y, 0.0])));
}

#[test]
fn json_yaml_toml_and_tables_agree_however_they_are_typed() {
    for text in [
        r#"{"GenericLayout": {"Elements": [{"Azimuth": 0, "Elevation": 0, "Channel": 4},
            {"azimuth": "90", "ELEVATION": 0, "Radius": "1,5", "Channel": 1.0, "IsImaginary": "FALSE"}]}}"#,
        "speakers:\n- {channel: 3, names: M+000}\n- {channel: 0, names: [a, b], position: {az: 90, el: 0, r: '1.5'}}",
        "[[Speaker]]\nPosition = { Azimuth = '90', distance = '1,5' }\n[[Speaker]]\nchannel = '4'\nname = 4\nposition = { y = 1 }",
        "Studio, 2024\n\nCh;Azimuth (°);Distance [cm];Notes\n1;90°;150,0;left, far\n;;;\n4;0;1 m;\n",
        "sep=,\nX,Y,Channel No.\n\"-1,5\",0,1\n0,1,4,,\n",
        "# room\nx\ty\toutput\n\u{2212}1.5\t0\t1\n0\t1\t4.0",
    ] {
        assert_places(
            &read(text),
            &[(1, Role::Main, [-1.5, 0.0, 0.0]), (4, Role::Main, [0.0, 1.0, 0.0])],
        );
    }
}

#[test]
fn two_speakers_in_one_place_open_with_a_warning() {
    let opened =
        recognise::read(&Text::decode(Path::new("room.csv"), b"x,y\n0,2\n0,2").unwrap()).unwrap();
    let places = [(1, Role::Main, [0.0, 2.0, 0.0]), (2, Role::Main, [0.0, 2.002, 0.0])];
    assert_places(&opened.layout, &places);
    assert!(opened.warnings[0].to_string().contains("room.csv:3:1: speaker `2` is where `1` is"));
}

#[test]
fn doubt_and_damage_are_named() {
    for (text, words) in [
        ("30,0,1\n-30,0,1", "no row of headings"),
        ("azimuth,gain\n30,1", "`gain` has no unit"),
        ("az,azimuth\n30,1", "says the same"),
        ("x,y\n1,5,2,5", "room.dat:2:1: the row has more cells"),
        ("x;y\n\n1;far", "room.dat:3:1: `far` does not fit the column `y`"),
        ("x,y,channel\n1,0,2\n0,1,2", "room.dat:3:1: speaker `2` uses channel 2"),
        (r#"{"Decoder": {"Matrix": []}}"#, "decoder matrix, but no"),
        ("{\n\"a\": 1,\n}", "room.dat:3:1: this is not valid JSON"),
        ("- {channel: 0, names: left}", "`left` is no name of ITU-R BS.2051"),
        ("<asdf><scene_setup/></asdf>", "not a scene"),
        ("<html/>", "<html> is not a layout"),
        ("<asdf>\n<a></b></asdf>", "room.dat:2:4: this is not valid XML"),
    ] {
        assert!(refusal(text).contains(words), "{}", refusal(text));
    }
}

#[test]
fn limits_are_refused_by_name() {
    let rows = (0..2000).fold("x,y\n".to_owned(), |mut rows, x| {
        writeln!(rows, "{x},1").unwrap();
        rows
    });
    let deep = |open: &str, close: &str| open.repeat(100_000) + &close.repeat(100_000);
    for (text, words) in [
        (rows, "more than 1024 speakers"),
        (
            r#"<asdf><reproduction_setup><skip number="1e12"/></reproduction_setup></asdf>"#.into(),
            "up to 1024",
        ),
        (r#"<!DOCTYPE a [<!ENTITY b SYSTEM "other.xml">]><asdf>&b;</asdf>"#.into(), "entity"),
        ("- &a [1]\n- [*a, *a]".into(), "alias"),
        (deep("<a>", "</a>"), "nested deeper"),
        ("- ".repeat(100_000), "nested deeper"),
        (deep("{\"a\":", "}"), "recursion limit"),
        (format!("a = {}", deep("[", "]")), "recurs"),
    ] {
        assert!(refusal(&text).contains(words), "{:.200}", refusal(&text));
    }
}

fn random_layout(random: &mut fastrand::Rng) -> Layout {
    const PIECES: [&str; 12] =
        ["=1+1", "-", "'", "\"", ",", ";", "<b>&", "\\", "舞台", "a b", "x\ny", "#"];
    let mut channel = 0;
    let speakers = (0..random.usize(1..12)).map(|index| {
        channel += random.usize(1..4);
        let name: String = (0..3).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
        let mut point = || DVec3::from_array([0; 3].map(|_| random.f64() * 20.0 - 10.0));
        let (mut speaker, normal) = (Speaker::new(channel, name, point()), point());
        speaker.normal = random.bool().then_some(normal);
        speaker.role =
            [Role::Main, Role::Lfe, Role::Sub, Role::Imaginary][random.usize(..=index.min(3))];
        if speaker.role != Role::Imaginary {
            let [gain_db, delay_ms, highpass_hz] =
                [-3.5, 1.25, 80.0].map(|it| it * f64::from(random.u8(..3)));
            speaker.chain =
                Trim { gain_db, is_inverted: random.bool(), delay_ms, highpass_hz }.chain();
        }
        speaker
    });
    Layout::new("room", speakers.collect()).unwrap()
}

#[test]
fn every_written_format_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(6);
    for name in ["room.toml", "room.json", "room.csv", "room.tsv"].repeat(25) {
        let (layout, path) = (random_layout(&mut random), folder.path().join(name));
        save(&layout, &path).unwrap();
        let opened = open(name, folder.path()).unwrap();
        let places: Vec<_> = layout.speakers().iter().map(|it| (it.channel, it.role)).collect();
        assert!(opened.layout.speakers().iter().map(|it| (it.channel, it.role)).eq(places));
        assert_eq!(opened.warnings, []);
        let mut is_whole = true;
        for (index, (old, new)) in
            layout.speakers().iter().zip(opened.layout.speakers()).enumerate()
        {
            assert!(
                old.name == new.name && old.position.distance(new.position) < 1e-8,
                "{old:?} {new:?}"
            );
            let (before, after) = (trim(&layout, index), trim(&opened.layout, index));
            assert!((before.factor() - after.factor()).abs() < 1e-9);
            is_whole &=
                (before.delay_ms, before.highpass_hz) == (after.delay_ms, after.highpass_hz);
            is_whole &= old.facing().dot(new.facing()) > 0.999;
        }
        assert!(is_whole || (name == "room.json" && !losses(&layout, &path).is_empty()), "{name}");
        std::fs::remove_file(path).unwrap();
    }
}
