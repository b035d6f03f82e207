"""A client that knows no .proto file, as grpcurl is, learns the services by reflection."""

import grpc
import pytest
from google.protobuf import descriptor_pool, empty_pb2, message_factory, unknown_fields

# The fields of ServerReflectionRequest and ServerReflectionResponse.
FILE_CONTAINING_SYMBOL, LIST_SERVICES = 4, 7
FILE_DESCRIPTOR_RESPONSE, LIST_SERVICES_RESPONSE = 4, 6


def field(message, number):
    """The values of a field of a serialised message."""
    fields = unknown_fields.UnknownFieldSet(empty_pb2.Empty.FromString(message))
    return [each.data for each in fields if each.field_number == number]


def reflect(channel, question, text, answer):
    call = channel.stream_stream("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo")
    (response,) = call(iter([bytes([question << 3 | 2, len(text)]) + text]))
    assert field(response, answer), response
    return field(field(response, answer)[0], 1)


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield channel


def test_every_listed_service_is_described_and_health_can_be_called_from_that(channel):
    listed = reflect(channel, LIST_SERVICES, b"*", LIST_SERVICES_RESPONSE)
    files = {
        name.decode(): reflect(channel, FILE_CONTAINING_SYMBOL, name, FILE_DESCRIPTOR_RESPONSE)
        for service in listed
        for name in field(service, 1)
    }
    assert "motes.v1.MotesService" in files
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(*files["grpc.health.v1.Health"])
    check = pool.FindMethodByName("grpc.health.v1.Health.Check")
    request, response = map(message_factory.GetMessageClass, (check.input_type, check.output_type))
    call = channel.unary_unary(
        "/grpc.health.v1.Health/Check", request.SerializeToString, response.FromString
    )
    assert call(request(service="motes.v1.MotesService")).status == response.SERVING
