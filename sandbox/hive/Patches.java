import javassist.ClassPool;
import javassist.CtClass;
import javassist.CtField;
import javassist.CtMethod;

/** Writes, to args[0], the classes that the sandbox puts before Hive's own. None changes what a call means. */
public class Patches {
  public static void main(String[] args) throws Exception {
    // Hive has no setting for the address of its HTTP port.
    CtClass connector = ClassPool.getDefault().get("org.eclipse.jetty.server.AbstractNetworkConnector");
    connector.getMethod("getHost", "()Ljava/lang/String;").setBody("{ return \"127.0.0.1\"; }");
    connector.writeFile(args[0]);

    // On Derby alone, the metastore's calls take turns at one mutex. checkLock locks a row before it asks for its
    // turn, and performWriteSetGC never asks. So each can deadlock with a commit that comes between.
    CtClass handler = ClassPool.getDefault().get("org.apache.hadoop.hive.metastore.txn.TxnHandler");
    for (String name : new String[] {"checkLock", "performWriteSetGC"}) {
      CtMethod method = handler.getDeclaredMethod(name);
      method.insertBefore("dbProduct.lockInternal();");
      method.insertAfter("dbProduct.unlockInternal();", true);
    }
    handler.writeFile(args[0]);

    // A task finds its current file and row by its vertex's name, such as "Map 1", since on a cluster it has a JVM to
    // itself. Here all jobs share one, so each would see the files of the others.
    CtClass contexts = ClassPool.getDefault().get("org.apache.hadoop.hive.ql.io.IOContextMap");
    contexts.addField(
        CtField.make("static java.util.Map byJob = new java.util.concurrent.ConcurrentHashMap();", contexts));
    contexts.getDeclaredMethod("get").insertBefore("""
        {
          String plan = $1.get("hive.exec.plan");
          String vertex = $1.get(org.apache.hadoop.hive.ql.exec.Utilities.INPUT_NAME);
          if (plan != null && vertex != null) {
            String key = plan + vertex;
            byJob.putIfAbsent(key, new org.apache.hadoop.hive.ql.io.IOContext());
            return (org.apache.hadoop.hive.ql.io.IOContext) byJob.get(key);
          }
        }""");
    contexts.writeFile(args[0]);
  }
}
