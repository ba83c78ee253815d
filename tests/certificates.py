"""A throw-away certificate authority, and a broker that demands TLS and a password."""

import datetime
import ipaddress
from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12

from deploy.local.processes import free_ports
from tests.brokers import Broker

USER, PASSWORD = "operator", "correct-horse-7731"


def _encryption(password):
    if password is None:
        return serialization.NoEncryption()
    return serialization.BestAvailableEncryption(password.encode())


@dataclass(frozen=True)
class Identity:
    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate

    @property
    def pem(self):
        return self.certificate.public_bytes(Encoding.PEM).decode()

    def key_pem(self, password=None):
        encryption = _encryption(password)
        return self.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, encryption).decode()

    def pkcs12(self, password):
        return pkcs12.serialize_key_and_certificates(
            b"identity", self.key, self.certificate, None, _encryption(password)
        )


def issue(name, authority=None, address="127.0.0.1", signs=False):
    """A certificate for `address` signed by `authority`, or with none, a new authority."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    certificate = (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(authority.certificate.subject if authority else subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - day)
        .not_valid_after(now + day)
        .add_extension(x509.BasicConstraints(signs or authority is None, None), critical=True)
        .add_extension(names, critical=False)
        .sign(authority.key if authority else key, hashes.SHA256())
    )
    return Identity(key, certificate)


class SecureBroker(Broker):
    """Adds `sasl_port` (SCRAM or PLAIN over TLS) and `mutual_port` (client certificates).

    The plain `port` stays, for a test's own producers and consumers.
    """

    def __init__(self, folder):
        self.authority = issue("test authority")
        self.sasl_port, self.mutual_port = free_ports(2)
        server = issue("broker", self.authority)
        (folder / "server.pem").write_text(server.key_pem() + server.pem)
        (folder / "authority.pem").write_text(self.authority.pem)
        listener, modules = "listener.name.sasl_ssl", "org.apache.kafka.common.security"
        scram = f"{modules}.scram.ScramLoginModule required;"
        settings = {
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "server.pem",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": folder / "authority.pem",
            "listener.name.ssl.ssl.client.auth": "required",
            f"{listener}.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            f"{listener}.scram-sha-256.sasl.jaas.config": scram,
            f"{listener}.scram-sha-512.sasl.jaas.config": scram,
            f"{listener}.plain.sasl.jaas.config": (
                f'{modules}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
            ),
        }
        super().__init__(
            folder,
            settings=settings,
            listeners={"SASL_SSL": self.sasl_port, "SSL": self.mutual_port},
            format_arguments=[
                f"--add-scram=SCRAM-SHA-{bits}=[name={USER},password={PASSWORD}]"
                for bits in (256, 512)
            ],
        )

    def write_properties(self, path, password=PASSWORD, authority=None, mechanism="SCRAM-SHA-512"):
        """A client file for `sasl_port`, as Kafka's documentation spells one."""
        trusted = path.with_suffix(".pem")
        trusted.write_text((authority or self.authority).pem)
        module = "plain.PlainLoginModule" if mechanism == "PLAIN" else "scram.ScramLoginModule"
        path.write_text(
            f"security.protocol=SASL_SSL\nsasl.mechanism={mechanism}\n"
            f"sasl.jaas.config=org.apache.kafka.common.security.{module} required \\\n"
            f'    username="{USER}" \\\n    password="{password}";\n'
            f"ssl.truststore.type=PEM\nssl.truststore.location={trusted}\n"
        )
        return path
