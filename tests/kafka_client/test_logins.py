"""Logins that change under a running stream: OAuth's tokens, and a rotated password."""

import base64
import json
import logging
import time
from urllib.parse import parse_qs

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from kafka.admin import ScramMechanism, UserScramCredentialUpsertion

from deploy.local.processes import free_ports
from motiflet_transforms import MotifletError
from motiflet_transforms.kafka.positions import starting_bookmark
from motiflet_transforms.kafka.security.http import request_json
from motiflet_transforms.kafka.security.properties import client_config, registry_login
from motiflet_transforms.kafka.topic import Topic
from tests.brokers import Broker
from tests.pipelines.jobs import Job
from tests.registries import serving

SECRET = "client-secret-5582"
MODULES = "org.apache.kafka.common.security"
JAAS = f"sasl.jaas.config={MODULES}.oauthbearer.OAuthBearerLoginModule required"
OAUTH = "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=OAUTHBEARER\n"
KEY = rsa.generate_private_key(65537, 2048)


def encoded(data):
    data = data if isinstance(data, bytes) else json.dumps(data).encode()
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class Issuer:
    """A token endpoint for the client credentials grant, whose signed tokens live `seconds`."""

    def __init__(self, seconds):
        self.seconds, self.down, self.tokens = seconds, False, []

    def __call__(self, request, body):
        if self.down:
            return 503, b""
        login = base64.b64decode(request.headers["Authorization"].removeprefix("Basic ")).decode()
        form = {"grant_type": ["client_credentials"], "scope": ["kafka"]}
        if login != f"motiflet:{SECRET}" or parse_qs(body.decode()) != form:
            return 401, json.dumps({"error": "invalid_client", "seen": login}).encode()
        now = int(time.time())
        claims = {"sub": "motiflet", "iss": "plant", "aud": "kafka", "jti": str(len(self.tokens))}
        claims |= {"iat": now, "exp": now + self.seconds}
        text = f"{encoded({'alg': 'RS256', 'kid': 'one'})}.{encoded(claims)}"
        signature = KEY.sign(text.encode(), padding.PKCS1v15(), hashes.SHA256())
        self.tokens.append(f"{text}.{encoded(signature)}")
        answer = {"access_token": self.tokens[-1], "expires_in": self.seconds}
        return 200, json.dumps(answer).encode()


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    """It checks each token's signature, and ends every session after 2 s or with its token."""
    folder, [port] = tmp_path_factory.mktemp("kafka"), free_ports(1)
    modulus = encoded(KEY.public_key().public_numbers().n.to_bytes(256))
    keys = folder / "jwks.json"
    keys.write_text(json.dumps({"keys": [{"kty": "RSA", "kid": "one", "n": modulus, "e": "AQAB"}]}))
    listener = "listener.name.sasl_plaintext"
    settings = {
        "connections.max.reauth.ms": 2000,
        f"{listener}.sasl.enabled.mechanisms": "OAUTHBEARER,SCRAM-SHA-256",
        f"{listener}.scram-sha-256.sasl.jaas.config": f"{MODULES}.scram.ScramLoginModule required;",
        f"{listener}.oauthbearer.sasl.jaas.config": f"{JAAS.partition('=')[2]};",
        f"{listener}.oauthbearer.sasl.server.callback.handler.class": (
            f"{MODULES}.oauthbearer.OAuthBearerValidatorCallbackHandler"
        ),
        "sasl.oauthbearer.jwks.endpoint.url": keys.as_uri(),
        "sasl.oauthbearer.expected.audience": "kafka",
        "sasl.oauthbearer.expected.issuer": "plant",
        "sasl.oauthbearer.clock.skew.seconds": 0,
    }
    allowed = [f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys.as_uri()}"]
    with Broker(folder, allowed, settings=settings, listeners={"SASL_PLAINTEXT": port}) as running:
        running.sasl_address = f"127.0.0.1:{port}"
        yield running


def write_oauth(path, url, secret=SECRET):
    path.write_text(
        f"{OAUTH}sasl.oauthbearer.token.endpoint.url={url}/token\n"
        f"sasl.login.callback.handler.class={MODULES}.oauthbearer.OAuthBearerLoginCallbackHandler\n"
        f'{JAAS} clientId="motiflet" clientSecret="{secret}" scope="kafka";\n'
    )
    return path


def holders(folder, secrets):
    files = folder.iterdir()
    return [path.name for path in files if any(s.encode() in path.read_bytes() for s in secrets)]


@pytest.mark.kafka
def test_tokens_are_renewed_and_their_endpoint_is_waited_for(broker, start, tmp_path):
    job, issuer = Job(broker, start, samples=3000), Issuer(seconds=3)
    with serving(issuer) as url:
        write_oauth(tmp_path / "client.properties", url)
        job.send(0, 60)
        watch = job.start("--kafka-properties=client.properties", servers=broker.sasl_address)
        job.check(60)
        so_far = len(issuer.tokens)
        watch.until(lambda: len(issuer.tokens) >= so_far + 2)
        job.send(60, 100)
        job.check(100)
        assert "waiting" not in watch.err
        issuer.down = True
        watch.says("cannot reach the token endpoint")
        issuer.down = False
        job.send(100)
        job.check()
        assert watch.stop() == 0
    assert holders(tmp_path, [SECRET, *issuer.tokens]) == ["client.properties"]


@pytest.mark.kafka
def test_no_log_level_shows_a_token_and_a_refusal_names_who_refused(broker, tmp_path, caplog):
    url = f"kafka://{broker.sasl_address}/{broker.create_topic()}"
    names = ["kafka", "motiflet_transforms"]
    for name in names:
        caplog.set_level(logging.DEBUG, name)
        logging.getLogger(name).addHandler(caplog.handler)
    issuer = Issuer(seconds=60)
    with serving(issuer) as endpoint, serving(Issuer(seconds=-60)) as stale:
        assert starting_bookmark(Topic.parse(url, write_oauth(tmp_path / "a", endpoint))).offsets
        with pytest.raises(MotifletError, match=r"token endpoint .* gave no token") as refusal:
            starting_bookmark(Topic.parse(url, write_oauth(tmp_path / "b", endpoint, f"{SECRET}x")))
        with pytest.raises(MotifletError, match=r"Kafka at .* refused the login"):
            starting_bookmark(Topic.parse(url, write_oauth(tmp_path / "c", stale)))
    for name in names:
        logging.getLogger(name).removeHandler(caplog.handler)
    [token] = issuer.tokens
    assert "Connected" in caplog.text
    assert [each for each in (token, SECRET) if each in f"{caplog.text} {refusal.value}"] == []


@pytest.mark.kafka
@pytest.mark.slow
def test_a_rotated_password_is_read_from_the_file(broker, start, tmp_path):
    def set_password(password):
        change = UserScramCredentialUpsertion("ann", ScramMechanism.SCRAM_SHA_256, password)
        with broker.admin() as admin:
            admin.alter_user_scram_credentials([change])

    def write_password(password):
        (tmp_path / "client.properties").write_text(
            "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=SCRAM-SHA-256\n"
            f"sasl.username=ann\nsasl.password={password}"
        )

    set_password("first-7301"), write_password("first-7301")
    job = Job(broker, start, samples=3000)
    job.send(0, 60)
    watch = job.start("--kafka-properties=client.properties", servers=broker.sasl_address)
    job.check(60)
    set_password("second-7302")
    watch.says("refused the login")
    job.send(60)
    write_password("second-7302")
    job.check()
    assert watch.stop() == 0
    assert holders(tmp_path, ["first-7301", "second-7302"]) == ["client.properties"]


@pytest.mark.parametrize(
    "spelling",
    [
        f'{JAAS} clientId="motiflet" clientSecret="{SECRET}" scope="kafka" extension_pool="p1";',
        f"{JAAS} extension_pool=p1;\nsasl.oauthbearer.client.credentials.client.id=motiflet\n"
        f"sasl.oauthbearer.client.credentials.client.secret={SECRET}\nsasl.oauthbearer.scope=kafka",
        f"sasl.oauthbearer.client.id=motiflet\nsasl.oauthbearer.client.secret={SECRET}\n"
        "sasl.oauthbearer.scope=kafka\nsasl.oauthbearer.extensions=pool=p1",
    ],
    ids=["JAAS", "Kafka 4.1", "librdkafka"],
)
def test_credentials_however_they_are_spelled(tmp_path, spelling):
    issuer, path = Issuer(seconds=60), tmp_path / "client.properties"
    with serving(issuer) as url:
        path.write_text(f"{OAUTH}sasl.oauthbearer.token.endpoint.url={url}\n{spelling}")
        tokens = client_config(path)["sasl_oauth_token_provider"]
        assert [tokens.token()] == [tokens.token()] == issuer.tokens
    assert tokens.extensions() == {"pool": "p1"}
    assert SECRET not in repr(vars(tokens))


def test_a_token_may_come_from_a_file_that_is_kept_fresh(tmp_path):
    token, path = tmp_path / "token", tmp_path / "client.properties"
    path.write_text(f"{OAUTH}sasl.oauthbearer.token.endpoint.url={token.as_uri()}")
    tokens = client_config(path)["sasl_oauth_token_provider"]
    for text in ("one", "two"):
        token.write_text(f"{text}\n")
        assert tokens.token() == text


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("schema.registry.basic.auth.user.info=ann:pw", "Basic YW5uOnB3"),
        (
            "basic.auth.credentials.source=SASL_INHERIT\nsasl.username=ann\nsasl.password=pw",
            "Basic YW5uOnB3",
        ),
        ("bearer.auth.credentials.source=STATIC_TOKEN\nbearer.auth.token=abc", "Bearer abc"),
    ],
)
def test_the_registrys_login(tmp_path, text, header):
    (tmp_path / "client.properties").write_text(text)
    assert registry_login(tmp_path / "client.properties").headers == {"Authorization": header}


def test_the_registry_may_have_kafkas_tokens_or_its_own(tmp_path):
    issuer = Issuer(seconds=60)
    with serving(issuer) as url:
        inherits, own = write_oauth(tmp_path / "a", url), tmp_path / "b"
        with inherits.open("a") as file:
            file.write("bearer.auth.credentials.source=SASL_OAUTHBEARER_INHERIT")
        own.write_text(
            f"bearer.auth.issuer.endpoint.url={url}\nbearer.auth.client.id=motiflet\n"
            f"bearer.auth.client.secret={SECRET}\nbearer.auth.scope=kafka"
        )
        assert [registry_login(path).tokens.token() for path in (inherits, own)] == issuer.tokens


def test_a_redirect_does_not_take_the_login_along():
    with (
        serving(lambda request, _: (200, json.dumps(dict(request.headers)).encode())) as other,
        serving(lambda *_: (302, b"", ("Location", other))) as url,
    ):
        status, seen = request_json("it", url, {"Authorization": "Basic x"}, None, None)
    assert status == 200
    assert "Authorization" not in seen


@pytest.mark.kafka
def test_a_scram_user_may_have_commas_and_equal_signs(broker, tmp_path):
    user, path = "CN=pump,O=plant", tmp_path / "client.properties"
    with broker.admin() as admin:
        login = UserScramCredentialUpsertion(user, ScramMechanism.SCRAM_SHA_256, "pw-7303")
        admin.alter_user_scram_credentials([login])
    path.write_text(
        "security.protocol=SASL_PLAINTEXT\nsasl.mechanism=SCRAM-SHA-256\n"
        f"sasl.username={user}\nsasl.password=pw-7303"
    )
    topic = Topic.parse(f"kafka://{broker.sasl_address}/{broker.create_topic()}", path)
    assert starting_bookmark(topic).offsets == {0: 0}
