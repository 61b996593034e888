// The app behind cdk.json. The CDK is an optional peer dependency, so it is imported dynamically,
// and a missing one gets a clear message.
import { CrisolError, codeOf } from '../src/errors.ts';

try {
  const [{ App }, { addPipelineStack }] = await Promise.all([
    import('aws-cdk-lib'),
    import('./stack.ts'),
  ]);
  const app = new App();
  await addPipelineStack(app);
  app.synth();
} catch (error) {
  if (codeOf(error) === 'ERR_MODULE_NOT_FOUND') {
    console.error(
      'Deploying needs the CDK. Run: npm install --save-dev aws-cdk aws-cdk-lib constructs',
    );
  } else if (error instanceof CrisolError) console.error(error.message);
  else throw error;
  process.exitCode = 2;
}
