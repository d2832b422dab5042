import java.lang.reflect.Field;
import java.util.Map;
import org.apache.thrift.TFieldIdEnum;

/** Prints the name and number of each field of the Thrift structs that the arguments name, as Hive's own classes have them. */
public class MetastoreFields {
  public static void main(String[] names) throws Exception {
    for (String name : names) {
      Field fields = Class.forName(name).getField("metaDataMap");
      for (Object key : ((Map<?, ?>) fields.get(null)).keySet()) {
        TFieldIdEnum field = (TFieldIdEnum) key;
        System.out.println(name + " " + field.getFieldName() + " " + field.getThriftFieldId());
      }
    }
  }
}
