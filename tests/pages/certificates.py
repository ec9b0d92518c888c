"""A private certificate authority, made afresh for each run of the tests."""

import base64
import hashlib
import ssl

import trustme
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

AUTHORITY = trustme.CA()
CERTIFICATE = AUTHORITY.issue_cert("127.0.0.1", "localhost")


def write_certificates(folder):
    """The authority's, and the servers' own with its key."""
    AUTHORITY.cert_pem.write_to_path(folder / "authority.pem")
    CERTIFICATE.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
    return folder / "authority.pem", folder / "server.pem"


def trusting():
    return ssl.create_default_context(cadata=AUTHORITY.cert_pem.bytes().decode())


def browser_flag():
    """Has Chromium accept that one key, and check all others as usual."""
    key = x509.load_pem_x509_certificate(CERTIFICATE.cert_chain_pems[0].bytes()).public_key()
    digest = hashlib.sha256(key.public_bytes(Encoding.DER, PublicFormat.SubjectPublicKeyInfo)).digest()
    return f"--ignore-certificate-errors-spki-list={base64.b64encode(digest).decode()}"
