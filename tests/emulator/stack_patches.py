"""Makes moto deploy a CDK stack and run its state machine, with the functions served by the gateway."""
import copy
import json
import os
import sys
import threading
import urllib.request

import boto3
from moto.awslambda.models import LambdaBackend, LambdaFunction
from moto.cloudformation.custom_model import CustomModel
from moto.cloudformation.models import ChangeSet
from moto.core.config import default_user_config
from moto.events.models import Rule, events_backends
from moto.s3.models import FakeBucket
from moto.sqs.models import Queue, sqs_backends
from moto.stepfunctions import models as sfn_models
from moto.stepfunctions.parser.backend.execution import BaseExecutionWorkerCommunication
from moto.stepfunctions.parser.models import stepfunctions_parser_backends
from moto.stepfunctions.responses import StepFunctionResponse
from patch import patch

# State machines really execute, also those that CloudFormation creates.
default_user_config["stepfunctions"] = {"execute_state_machine": True}
sfn_models.stepfunctions_backends = stepfunctions_parser_backends

# StartExecution would deep-copy the machine, and with it the locks of earlier executions.
sfn_models.StateMachine.__deepcopy__ = lambda self, memo: copy.copy(self)

# A Distributed Map's worker recurses once for each item.
sys.setrecursionlimit(100_000)

# Each state would build a client of its own, which is slow, and not safe in several threads at once.
client_lock = threading.Lock()
clients = {}


@patch(boto3, "client")
def _(original, *args, **settings):
    with client_lock:
        if "endpoint_url" not in settings:
            return original(*args, **settings)
        key = (settings["service_name"], settings["region_name"])
        if key not in clients:
            settings["config"].read_timeout = 1000
            clients[key] = original(**settings)
        return clients[key]


@patch(BaseExecutionWorkerCommunication, "terminated")
def _(original, self):
    """The end of an execution is an event. It comes late, as on AWS, so that no test can rely on its speed."""
    original(self)
    execution = self.execution
    detail = {
        "executionArn": execution.exec_arn,
        "stateMachineArn": execution.state_machine.arn,
        "status": execution.exec_status,
        "input": json.dumps(execution.input_data),
        "error": execution.error,
    }
    event = {"Source": "aws.states", "DetailType": "Step Functions Execution Status Change", "Detail": json.dumps(detail)}
    threading.Timer(2, events_backends[execution.account_id][execution.region_name].put_events, [[event]]).start()


@patch(StepFunctionResponse, "stop_execution")
def _(original, self):
    """No test can wait 12 hours. So an execution that is stopped with this error times out instead."""
    if self._get_param("error") == "States.Timeout":
        execution = self.stepfunction_backend.describe_execution(self._get_param("executionArn"))
        execution.exec_worker.env.set_timed_out()
    return original(self)


@patch(Queue, "delete_message")
def _(original, self, *args, **kwargs):
    """Without the lock, a message that is sent during a delete is lost."""
    with self._messages_lock:
        original(self, *args, **kwargs)


@patch(Rule, "send_to_targets")
def _(original, self, *args, **kwargs):
    """A rule with a schedule would match every event."""
    if not self.scheduled_expression:
        original(self, *args, **kwargs)


@patch(ChangeSet, "apply")
def _(original, self):
    """A stack that is deployed through a change set, as the CDK does it, has outputs."""
    original(self)
    self.stack.template_dict = self.template_dict
    self.stack.output_map = self.stack._create_output_map()


@patch(FakeBucket, "create_from_cloudformation_json")
def _(original, name, resource, *args, **kwargs):
    """A template can turn on a bucket's events."""
    bucket = original(name, resource, *args, **kwargs)
    if "EventBridgeConfiguration" in resource.get("Properties", {}).get("NotificationConfiguration", {}):
        bucket.set_notification_configuration({"EventBridgeConfiguration": {}})
    return bucket


@patch(CustomModel, "create_from_cloudformation_json")
def _(_original, name, resource, account_id, region_name, **ids):
    """The gateway calls a custom resource's function, and fails if the function reports failure."""
    event = {"RequestType": "Create", "RequestId": name, "StackId": ids["StackId"], "LogicalResourceId": ids["LogicalId"]}
    body = json.dumps({**event, "ResourceProperties": resource["Properties"]}).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.open(f"http://127.0.0.1:{os.environ['MOTO_PORT']}/custom-resource", body)
    created = CustomModel(region_name, name, ids["LogicalId"], name)
    created.set_data({})
    return created


@patch(LambdaBackend, "create_event_source_mapping")
def _(original, self, spec):
    """Messages stay on their queue for the gateway to poll. moto would push them to a container."""
    mapping = original(self, spec)
    for queue in sqs_backends[self.account_id][self.region_name].queues.values():
        queue.lambda_event_source_mappings.clear()
    return mapping


@patch(LambdaFunction, "invoke")
def _(_original, self, *args, **kwargs):
    raise NotImplementedError(f"moto tried to run {self.function_name} in Docker. Only the gateway runs functions.")
