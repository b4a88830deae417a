//! TLS, against servers with certificates that are made here.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair, date_time_ymd};

use crate::connections::hub;
use crate::http::{RIG, blog};
use crate::support::Desk;

/// Writes `ca.pem`, and for each other name a file with its certificate and its key.
fn issue(desk: &Desk) {
    let params = |host: &str, is_ca: bool, last_year: i32| {
        let mut params = CertificateParams::new([host.to_owned()]).unwrap();
        params.distinguished_name.push(rcgen::DnType::CommonName, host);
        params.is_ca = if is_ca { IsCa::Ca(BasicConstraints::Unconstrained) } else { IsCa::NoCa };
        params.not_after = date_time_ymd(last_year, 1, 1);
        params
    };
    let ca = CertifiedIssuer::self_signed(params("ca.test", true, 2999), KeyPair::generate().unwrap()).unwrap();
    desk.write("ca.pem", ca.pem());
    for (name, host, last_year) in
        [("good", "127.0.0.1", 2999), ("other", "other.test", 2999), ("old", "127.0.0.1", 2001)]
    {
        let key = KeyPair::generate().unwrap();
        let signed = params(host, false, last_year).signed_by(&key, &ca).unwrap();
        desk.write(&format!("{name}.pem"), signed.pem() + &key.serialize_pem());
        let own = params(host, true, last_year).self_signed(&key).unwrap();
        desk.write(&format!("self-{name}.pem"), own.pem() + &key.serialize_pem());
    }
}

#[test]
fn a_server_is_verified_unless_the_user_says_otherwise() {
    let desk = blog();
    issue(&desk);
    for (certificate, flags, status, words) in [
        ("good", "--tls-ca ca.pem", 0, "passed"),
        ("good", "--tls-ca self-other.pem", 2, "unknown issuer"),
        ("good", "--tls-ca rig.toml", 2, "rig.toml holds no certificate"),
        ("good", "--tls-ca nothing.pem", 2, "cannot read nothing.pem"),
        ("other", "--tls-ca ca.pem", 2, "not valid for name \"127.0.0.1\""),
        ("other", "--tls-ca ca.pem --tls-name other.test", 0, "passed"),
        ("old", "--tls-ca ca.pem", 2, "expired"),
        ("old", "--tls-no-verify", 0, "passed"),
        ("self-good", "--tls-ca self-good.pem", 0, "passed"),
        ("self-good", "--tls-ca ca.pem", 2, "unknown issuer"),
        ("self-other", "--tls-ca self-other.pem", 2, "not valid for name"),
        ("self-old", "--tls-ca self-old.pem", 2, "expired"),
    ] {
        let (_server, url) = desk.start("service.py", &format!("tls={certificate}.pem"));
        desk.online(&format!("run --rig rig.toml --http {url} {flags}")).is(status, words);
    }
    let (_server, url) = desk.start("service.py", "tls=good.pem chunks");
    for (roots, status, words) in [("ca.pem", 0, "passed"), ("self-other.pem", 2, "unknown issuer")] {
        desk.shell(&format!("SSL_CERT_FILE={roots} $X run model.xrpt --rig rig.toml --http {url}")).is(status, words);
    }
    let (_server, url) = desk.start("service.py", "");
    desk.online(&format!("run --rig rig.toml --http {url} --tls-ca ca.pem")).is(2, "needs an https:// address");
    let secure = url.replace("http", "https");
    desk.online(&format!("run --rig rig.toml --http {secure} --tls-ca ca.pem --timeout 1")).is(2, "TLS");
}

#[test]
fn a_rig_file_names_its_ca_and_its_client_certificate() {
    let desk = blog();
    issue(&desk);
    let (_server, url) = desk.start("service.py", "tls=good.pem clients=ca.pem");
    std::fs::create_dir(desk.path("rigs")).unwrap();
    for (tls, status, words) in [
        ("ca = '../ca.pem', certificate = '../other.pem'", 0, "passed"),
        ("verify = false, certificate = '../other.pem', key = '../self-other.pem'", 0, "passed"),
        ("ca = '../ca.pem'", 2, "wants a client certificate"),
        ("ca = '../ca.pem', certificate = '../old.pem'", 2, "refused the connection"),
        ("ca = '../ca.pem', certificate = '../other.pem', key = '../good.pem'", 2, "cannot use"),
        ("ca = '../ca.pem', certificate = '../ca.pem'", 2, "holds no unencrypted key"),
    ] {
        desk.write("rigs/rig.toml", format!("tls = {{ {tls} }}\n{}", RIG.replace("http://127.0.0.1:3000", &url)));
        desk.online("run --rig rigs/rig.toml").is(status, words);
    }
}

#[test]
fn lines_go_over_tls_too() {
    let desk = hub("transitions");
    issue(&desk);
    let (_server, address) = desk.start("hub.py", "tls=good.pem");
    desk.online(&format!("run --rig rig.toml --tcp {address} --tls-ca ca.pem")).is(0, "7 of 7 traps");
    desk.online(&format!("run --rig rig.toml --tcp {address} --tls-ca ca.pem --tls-name a.test"))
        .is(2, "not valid for name");
}
