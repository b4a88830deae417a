//! The client's side of TLS, through `rustls`.

use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{CryptoProvider, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    AlertDescription, CertificateError, ClientConfig, ClientConnection, DigitallySignedStruct, Error, RootCertStore,
    SignatureScheme,
};

/// What the user has said. Files are PEM.
#[derive(Clone, Default)]
pub(crate) struct TlsOptions {
    /// In place of the system's roots.
    pub(crate) ca: Option<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    /// In the certificate's file, if not given.
    pub(crate) key: Option<PathBuf>,
    /// In place of the host's.
    pub(crate) name: Option<String>,
    pub(crate) skips_verification: bool,
}

#[derive(Clone)]
pub(crate) struct Tls {
    config: Arc<ClientConfig>,
    name: ServerName<'static>,
}

impl TlsOptions {
    /// Reads the files.
    pub(crate) fn load(&self, host: &str) -> Result<Tls, String> {
        let name = self.name.as_deref().unwrap_or(host).trim_matches(['[', ']']);
        let name =
            ServerName::try_from(name.to_owned()).map_err(|_| format!("`{name}` cannot be a server's name in TLS"))?;
        #[allow(deprecated, reason = "it lacks post-quantum key exchange, but the provider that has it is far larger")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = ClientConfig::builder_with_provider(provider.clone()).with_safe_default_protocol_versions();
        let config = config.map_err(|error| error.to_string())?.dangerous();
        let config = config.with_custom_certificate_verifier(Arc::new(self.verifier(provider)?));
        let config = match (&self.certificate, &self.key) {
            (None, None) => config.with_no_client_auth(),
            (None, Some(_)) => return Err("a TLS key needs its certificate".into()),
            (Some(certificate), key) => {
                let path = key.as_ref().unwrap_or(certificate);
                let key =
                    PrivateKeyDer::from_pem_file(path).map_err(|error| unreadable(path, "unencrypted key", &error))?;
                config.with_client_auth_cert(certificates(certificate)?, key).map_err(|error| {
                    format!("cannot use {} with the key in {}: {error}", certificate.display(), path.display())
                })?
            }
        };
        Ok(Tls { config: config.into(), name })
    }

    fn verifier(&self, provider: Arc<CryptoProvider>) -> Result<Verifier, String> {
        if self.skips_verification {
            return Ok(Verifier { provider, chains: None, roots: Vec::new() });
        }
        let roots =
            self.ca.as_deref().map_or_else(|| Ok(rustls_native_certs::load_native_certs().certs), certificates)?;
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(roots.iter().cloned());
        let chains = WebPkiServerVerifier::builder_with_provider(store.into(), provider.clone()).build();
        let chains = chains.map_err(|_| match &self.ca {
            Some(path) => format!("{} holds no certificate that can be read", path.display()),
            None => "this system has no root certificates; name a CA with `tls.ca` or --tls-ca".into(),
        })?;
        Ok(Verifier { provider, chains: Some(chains), roots })
    }
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let all = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    all.and_then(|all| if all.is_empty() { Err(pem::Error::NoItemsFound) } else { Ok(all) })
        .map_err(|error| unreadable(path, "certificate", &error))
}

/// Other errors would quote the file, which may hold a key.
fn unreadable(path: &Path, what: &str, error: &pem::Error) -> String {
    match error {
        pem::Error::Io(error) => format!("cannot read {}: {error}", path.display()),
        _ => format!("{} holds no {what} in PEM form", path.display()),
    }
}

impl Tls {
    /// `socket` blocks, and has time-outs.
    pub(super) fn shake_hands(&self, socket: &mut TcpStream) -> io::Result<ClientConnection> {
        let mut connection = ClientConnection::new(self.config.clone(), self.name.clone()).map_err(io::Error::other)?;
        connection.set_buffer_limit(None);
        while connection.is_handshaking() {
            connection.complete_io(socket).map_err(|error| {
                io::Error::other(match (error.get_ref().and_then(|inner| inner.downcast_ref()), error.kind()) {
                    (Some(error), _) => explain(error),
                    (None, io::ErrorKind::WouldBlock) => "the TLS handshake got no answer; does it speak TLS?".into(),
                    (None, _) => format!("the TLS handshake was broken off: {error}"),
                })
            })?;
        }
        Ok(connection)
    }
}

pub(super) fn explain(error: &Error) -> String {
    use CertificateError::{BadSignature, NotValidForName, NotValidForNameContext, UnknownIssuer};
    let untrusted = "the server's certificate is from an unknown issuer; name its CA with `tls.ca` or --tls-ca";
    match error {
        Error::InvalidCertificate(UnknownIssuer | BadSignature) => untrusted.into(),
        _ if is_ca_as_server(error) => untrusted.into(),
        Error::InvalidCertificate(NotValidForNameContext { presented, .. }) if presented.is_empty() => {
            "the server's certificate has no alternative names, so it is valid for none".into()
        }
        Error::InvalidCertificate(own @ (NotValidForName | NotValidForNameContext { .. })) => {
            format!("TLS: {own}; `tls.name` or --tls-name gives the name to expect")
        }
        Error::AlertReceived(AlertDescription::CertificateRequired) => {
            "it wants a client certificate; give one with `tls.certificate` or --tls-certificate".into()
        }
        Error::InvalidMessage(_) => format!("what came is not TLS: {error}"),
        _ => format!("TLS: {error}"),
    }
}

/// The records for `plain`, after any others that are waiting to be sent.
pub(super) fn seal(connection: &mut ClientConnection, plain: &[u8]) -> Vec<u8> {
    // Both write to memory, without a limit.
    let (mut records, _) = (Vec::new(), connection.writer().write_all(plain));
    while connection.wants_write() && connection.write_tls(&mut records).is_ok() {}
    records
}

/// Adds the text of `records` to `plain`. Says whether the server has closed.
pub(super) fn open(connection: &mut ClientConnection, mut records: &[u8], plain: &mut Vec<u8>) -> Result<bool, Error> {
    loop {
        let state = connection.process_new_packets();
        // It ends in an error once there is no more to read.
        let _ = connection.reader().read_to_end(plain);
        let has_closed = state?.peer_has_closed();
        if has_closed || records.is_empty() {
            return Ok(has_closed);
        }
        connection.read_tls(&mut records).map_err(|error| Error::General(error.to_string()))?;
    }
}

#[derive(Debug)]
struct Verifier {
    provider: Arc<CryptoProvider>,
    /// `None` accepts any certificate.
    chains: Option<Arc<WebPkiServerVerifier>>,
    roots: Vec<CertificateDer<'static>>,
}

fn is_ca_as_server(error: &Error) -> bool {
    matches!(error, Error::InvalidCertificate(CertificateError::Other(other))
        if other.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.chains.as_ref().map(|own| own.verify_server_cert(certificate, intermediates, name, ocsp, now)) {
            // `openssl req -x509` marks a self-signed certificate as a CA. Its dates are checked before that is noticed.
            Some(Err(error)) if is_ca_as_server(&error) && self.roots.contains(certificate) => {
                rustls::client::verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
                Ok(ServerCertVerified::assertion())
            }
            Some(result) => result,
            None => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        self.if_verifying(|| verify_tls12_signature(message, certificate, signature, algorithms))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = &self.provider.signature_verification_algorithms;
        self.if_verifying(|| verify_tls13_signature(message, certificate, signature, algorithms))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}

impl Verifier {
    /// A signature by an unknown key proves nothing, and checking it would refuse a certificate of version 1.
    fn if_verifying(
        &self,
        verify: impl FnOnce() -> Result<HandshakeSignatureValid, Error>,
    ) -> Result<HandshakeSignatureValid, Error> {
        if self.chains.is_some() { verify() } else { Ok(HandshakeSignatureValid::assertion()) }
    }
}
