//! The site file and `throng check`.

use crate::support::{Sandbox, assert_holds};

const FLOOR: &str =
    "name = \"hall\"\n[floor]\nwalkable = \"POLYGON ((0 0, 40 0, 40 20, 0 20, 0 0))\"\n";

#[test]
fn each_mistake_is_placed_on_its_line() {
    let exit = |area: &str| format!("[[exits]]\nname = \"stairs\"\narea = \"{area}\"\n");
    let stairs = exit("POLYGON ((38 0, 42 0, 42 20, 38 20, 38 0))");
    for (rest, message) in [
        ("[filter]\nstep = \n".into(), "site.toml:5: "),
        (
            "[filter]\nseed = 1\nparticels = 5\n".into(),
            "site.toml:6: filter.particels: unknown key `particels`",
        ),
        (
            "[filter]\nstep = 0\n".into(),
            "site.toml:5: filter.step is 0, but must be from 0.01 to 5",
        ),
        (
            "[filter]\nstep = nan\n".into(),
            "site.toml:5: filter.step is NaN",
        ),
        (
            "[filter]\nmodels = [\n\"mem\",\n\"magic\"]\n".into(),
            "site.toml:7: filter.models.1: unknown variant `magic`",
        ),
        (
            "[filter]\nmodels = []\n".into(),
            "site.toml:5: filter.models is empty",
        ),
        (
            "[forecast]\nhorizons = [2, -1]\n".into(),
            "site.toml:5: forecast.horizons.1 is -1",
        ),
        (
            exit("POLYGON ((43.2 0, 45 0, 45 5, 43.2 0))"),
            "site.toml:6: exit \"stairs\" lies 3.2 m outside the floor",
        ),
        (
            exit("POLYGON ((0 0, 2 2, 2 0, 0 2, 0 0))"),
            "site.toml:6: exit \"stairs\" is not a valid polygon",
        ),
        (
            exit("POLYGON ((0 0, 2 2"),
            "site.toml:6: exit \"stairs\" is not valid WKT",
        ),
        (
            exit("POINT (1 1)"),
            "site.toml:6: exit \"stairs\" must be a POLYGON",
        ),
        (
            exit("stairs.wkt"),
            "site.toml:6: exit \"stairs\" is neither WKT nor a readable file",
        ),
        (
            stairs.repeat(2),
            "site.toml:8: exit \"stairs\" is listed twice",
        ),
        (
            "[[exits]]\nname = \"stairs\"\n".into(),
            "site.toml:4: exits.0: missing key `area`",
        ),
        (
            "[[sensors]]\nid = \"a\"\nnoise = 0\n".into(),
            "site.toml:6: sensors.0.noise is 0",
        ),
        (
            "[[lines]]\nname = \"l\"\npath = \"LINESTRING (50 0, 50 9)\"\n".into(),
            "site.toml:6: line \"l\" lies 10.0 m outside",
        ),
        (
            "[[feeds]]\ntopic = \"a/#/b\"\n".into(),
            "site.toml:5: \"a/#/b\" is not an MQTT topic filter",
        ),
        (
            "[mqtt]\nurl = \"http://broker\"\n".into(),
            "site.toml:5: mqtt.url must look like mqtt://host:1883",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("site.toml", FLOOR.to_owned() + &rest);
        sandbox.fails("check --config site.toml", 2, message);
    }
}

#[test]
fn a_name_is_enough_but_cannot_leave_the_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", "name = \"hall\"");
    sandbox.ok("check --config site.toml");
    sandbox.fails(
        "check --config site.toml --set name=../up",
        2,
        "--set name: the name \"../up\" cannot name a folder",
    );
    sandbox.fails(
        "check --config missing.toml",
        2,
        "missing.toml: cannot be read",
    );
}

#[test]
fn overrides_may_stand_anywhere() {
    let sandbox = Sandbox::new();
    sandbox.write("site.toml", FLOOR);
    let ran = sandbox.ok("--set filter.particles=512 check --set filter.models=[\"mem\"] --config site.toml --set http.listen=127.0.0.1:9000");
    assert_holds(
        &ran.stdout,
        "512 particles a person, a tick every 0.1 s, with mem\n",
    );
    sandbox.fails(
        "check --config site.toml --set filter.stepp=1",
        2,
        "--set filter.stepp: filter.stepp: unknown key",
    );
    sandbox.fails(
        "check --config site.toml --set nonsense",
        2,
        "expected KEY=VALUE",
    );
}

#[test]
fn shapes_come_from_files_beside_a_site_file_saved_as_utf16() {
    let sandbox = Sandbox::new();
    let site = "\u{feff}name = \"Süd\"\r\n[floor]\r\nwalkable = \"floor.geojson\"\r\n[[exits]]\r\nname = \"door\"\r\narea = \"door.wkt\"\r\n";
    sandbox.write(
        "sites/site.toml",
        site.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>(),
    );
    sandbox.write("sites/floor.geojson", r#"{"type":"Feature","properties":{},"geometry":{"type":"Polygon","coordinates":[[[0,0],[10,0],[10,4],[0,4],[0,0]]]}}"#);
    sandbox.write(
        "sites/door.wkt",
        "POLYGON ((9 -1, 11 -1, 11 5, 9 5, 9 -1))\n",
    );
    let ran = sandbox.ok("check --config sites/site.toml");
    assert_holds(
        &ran.stdout,
        "site      Süd\nfloor     40 m², spanning 0..10 by 0..4 m",
    );
    assert_holds(
        &ran.stdout,
        "\"door\": reached from 100.0% of the floor, at most 9.0 m away",
    );
}

#[test]
fn the_example_sites_are_valid_and_the_station_is_the_simulators() {
    let sandbox = Sandbox::with_station(1);
    assert_eq!(
        sandbox.read("station.toml"),
        include_str!("../../config/station.toml")
    );
    sandbox.write("example.toml", include_str!("../../config/example.toml"));
    sandbox.ok("check --config example.toml");
}
